import { availableParallelism } from 'node:os';
import { Session } from './session.js';
import type { Slot } from './slots.js';

/** Node has four threads for such calls. With a session to spare, a core does not wait for its next job. */
const MAX_SESSIONS = Math.min(2 * availableParallelism(), 4);

/** Further sessions on a token, so that it signs on several cores. They share the login of the first. */
export class SpareSessions {
  private readonly all: Session[] = [];
  private readonly idle: Session[] = [];
  private readonly waiting: ((session: Session) => void)[] = [];

  constructor(private readonly slot: Slot) {}

  async use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.idle.length === 0 && this.all.length < MAX_SESSIONS) {
      const added = new Session(this.slot);
      this.all.push(added);
      this.idle.push(added);
    }
    const session = this.idle.pop() ?? (await new Promise<Session>((resolve) => this.waiting.push(resolve)));
    try {
      return await work(session);
    } finally {
      const next = this.waiting.shift();
      if (next) next(session);
      else this.idle.push(session);
    }
  }

  /** Only once all work has ended: a module may crash if a session closes under a call. */
  close(): void {
    for (const session of this.all.splice(0)) session.close();
  }
}
