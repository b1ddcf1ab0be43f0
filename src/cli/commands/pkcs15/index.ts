import type { Group } from '../../command.js';

export default { commands: {} } satisfies Group;
