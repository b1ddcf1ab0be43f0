import { bundle } from '../../scripts/bundle.js';

/** Tests run the command as users get it, so it is bundled afresh from the source under test. */
export default bundle;
