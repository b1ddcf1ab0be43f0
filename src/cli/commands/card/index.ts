import type { Group } from '../../command.js';
import inspection from './inspect-menu.js';

export default { commands: { ...inspection.commands } } satisfies Group;
