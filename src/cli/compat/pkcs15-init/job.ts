import { askedOnce } from '../../../interaction.js';
import type { ObjectChange } from '../../../token/edit/writes.js';
import { type Token, type TokenOptions, withToken } from '../../../token/token.js';
import { changeLines } from '../../changes.js';
import { Context } from '../../context.js';
import { checkAid, dialectAccess, findPinWith } from '../dialect.js';
import type { Arguments } from './options.js';

/** Reads and checks what an action needs, and returns the part that touches the token. */
export type Action = (job: Job, value: string) => Perform | Promise<Perform>;
export type Perform = () => Promise<unknown>;

export interface Opening {
  /** Finds the PIN whose token has the object, when --auth-id does not say. */
  shows?: (member: Token) => boolean;
  /** Only public objects are written, which the SO PIN allows too. */
  isPublic?: boolean;
}

/** One call of pkcs15-init. */
export class Job {
  readonly context: Context;
  /** It follows the token from one action to the next. */
  access: TokenOptions;

  constructor(readonly args: Arguments) {
    const secrets = {
      pin: args.get('pin') ?? args.get('pin1'),
      puk: args.get('puk') ?? args.get('puk1'),
      ...Object.fromEntries(
        (['so-pin', 'so-puk', 'passphrase', 'pin2', 'puk2'] as const).map((name) => [name, args.get(name)]),
      ),
    };
    const settings = { yes: args.has('yes'), finalTry: args.has('final-try'), neverPrompt: args.has('use-pinpad') };
    this.context = new Context({ ...settings, secrets });
    this.access = { ...dialectAccess(args, this.context), exclusive: true };
    for (const name of ['pin', 'puk', 'soPin', 'soPuk'] as const) this.access[name] = askedOnce(this.access[name]);
  }

  async onToken<T>(work: (token: Token) => T | Promise<T>, { shows, isPublic }: Opening = {}): Promise<T> {
    const authId = this.args.get('auth-id') ?? (shows && (await findPinWith(this.access, shows)));
    return withToken({ ...this.access, authId }, async (token) => {
      checkAid(token, this.args.get('aid'));
      if (this.args.has('verify-pin')) await token.login();
      else if (isPublic && !(await token.has('pin')) && (await token.has('so-pin'))) await token.login('so');
      return work(token);
    });
  }

  async edit(work: (token: Token) => Promise<ObjectChange[]>, opening?: Opening): Promise<void> {
    this.report(await this.onToken(work, opening));
  }

  /** As in OpenSC, success is silent unless --verbose is given. */
  say(message: string): void {
    if (this.args.has('verbose') || this.args.has('debug')) this.context.note(message);
  }

  report(changes: readonly ObjectChange[]): void {
    for (const line of changeLines(changes, false)) this.say(line);
  }
}
