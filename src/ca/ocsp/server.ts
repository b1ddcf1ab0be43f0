/** OCSP over HTTP (RFC 6960 appendix A, RFC 5019). */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf, TokensmithError } from '../../errors.js';
import { unlessMalformed } from '../../formats/tlv.js';
import { logIfWritable, withAct } from '../audit/acts.js';
import type { Store } from '../store/store.js';
import { parseOcspRequest } from './request.js';
import { type OcspAnswer, ocspStatus, type Responder } from './responder.js';
import { type OcspOptions, withResponders } from './signers.js';

export interface ServeOcspOptions extends OcspOptions {
  /** 0 takes any free port. */
  port: number;
  /** Default: 127.0.0.1. */
  host?: string | undefined;
  /** How long an answer holds. Default: 24. */
  hours?: number | undefined;
  onListening?: ((url: string) => void) | undefined;
  /** Ends the service. */
  signal?: AbortSignal | undefined;
}

interface Reply {
  der: Buffer;
  /** For an answer that caches may keep. */
  headers?: OutgoingHttpHeaders;
}

const MAX_REQUEST_BYTES = 16 * 1024;
const MAX_CONNECTIONS = 1024;
const TIMEOUT_MS = 10_000;
const MAX_CACHED = 10_000;
const CACHE_MS = 60_000;

class Service {
  private readonly byIssuer: Map<string, Responder>;
  /** Answers to requests without a nonce. Any change to the store empties it. */
  private readonly cache = new Map<string, Reply>();
  private versionOfTurn: number | undefined;
  private cached = { version: 0, since: 0 };

  constructor(
    private readonly store: Store,
    responders: readonly Responder[],
    private readonly options: ServeOcspOptions,
  ) {
    this.byIssuer = new Map(
      responders.flatMap((responder) => responder.issuerKeys.map((key) => [key, responder] as const)),
    );
  }

  async reply(bytes: Buffer): Promise<Reply> {
    try {
      const request = unlessMalformed(() => parseOcspRequest(bytes));
      if (!request) return { der: ocspStatus('malformedRequest') };
      const responder = request.ids.map(({ issuer }) => this.byIssuer.get(issuer)).find(Boolean);
      if (!responder) return { der: ocspStatus('unauthorized') };
      if (responder.certificate.notAfter < new Date()) throw new Error("the responder's certificate has expired");
      const answer = (): Promise<OcspAnswer> =>
        responder.answer(request.ids, (this.options.hours ?? 24) * 3600, request.nonce);
      return request.nonce ? { der: (await answer()).der } : await this.remembered(bytes.toString('latin1'), answer);
    } catch (error) {
      this.options.onWarning?.(`A request got internalError: ${messageOf(error)}`);
      return { der: ocspStatus('internalError') };
    }
  }

  /** Asked once for all the requests that have arrived together, as it takes the store's lock. */
  private storeVersion(): number {
    if (this.versionOfTurn === undefined) setImmediate(() => (this.versionOfTurn = undefined));
    return (this.versionOfTurn ??= this.store.dataVersion);
  }

  private async remembered(key: string, answer: () => Promise<OcspAnswer>): Promise<Reply> {
    const [version, now] = [this.storeVersion(), Date.now()];
    if (version !== this.cached.version || now - this.cached.since > CACHE_MS || this.cache.size >= MAX_CACHED) {
      this.cache.clear();
      this.cached = { version, since: now };
    }
    const known = this.cache.get(key);
    if (known) return known;
    const { der, thisUpdate, nextUpdate } = await answer();
    const maxAge = Math.max(0, Math.floor((nextUpdate.getTime() - thisUpdate.getTime() - CACHE_MS) / 2000));
    const headers = {
      'Last-Modified': thisUpdate.toUTCString(),
      Expires: nextUpdate.toUTCString(),
      ETag: `"${createHash('sha1').update(der).digest('hex')}"`,
      'Cache-Control': `max-age=${maxAge}, public, no-transform, must-revalidate`,
    };
    if (version === this.cached.version && key.length < 512) this.cache.set(key, { der, headers });
    return { der, headers };
  }
}

/** The request is the end of the path. Clients differ in what they escape, and the responder may have a path of its own. */
function requestInPath(url: string): Buffer {
  const path = url
    .replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
    .replaceAll(' ', '+');
  return Buffer.from(/\/(M[\w+/=-]{40,})$/.exec(path)?.[1] ?? '', 'base64');
}

function handle(service: Service, request: IncomingMessage, response: ServerResponse): void {
  const send = ({ der, headers = { 'Cache-Control': 'no-store' } }: Reply): void => {
    response
      .writeHead(200, { ...headers, 'Content-Type': 'application/ocsp-response', 'Content-Length': der.length })
      .end(der);
  };
  if (request.method === 'GET') {
    void service.reply(requestInPath(request.url ?? '')).then(send);
    return;
  }
  if (request.method !== 'POST') {
    response.writeHead(405, { Allow: 'GET, POST', Connection: 'close' }).end();
    return;
  }
  const chunks: Buffer[] = [];
  let size = 0;
  request.on('data', (chunk: Buffer) => {
    if ((size += chunk.length) <= MAX_REQUEST_BYTES) chunks.push(chunk);
    else if (!response.headersSent) send({ der: ocspStatus('malformedRequest'), headers: { Connection: 'close' } });
  });
  request.on('end', () => {
    if (size <= MAX_REQUEST_BYTES) void service.reply(Buffer.concat(chunks)).then(send);
  });
}

/** Answers until `signal` ends it. A revocation shows in the very next answer. */
export function serveOcsp(options: ServeOcspOptions): Promise<void> {
  const { port, host = '127.0.0.1', hours = 24, signal } = options;
  return withAct('ocsp-serve', options, (ca) => {
    if (!(hours > 0 && hours <= 8760))
      throw new TokensmithError('INVALID_INPUT', `An answer cannot hold for ${hours} hours`);
    // The service runs for months, and must not keep other commands from the token.
    return withResponders(ca, { ...options, exclusive: false }, async (responders) => {
      const service = new Service(ca.store, responders, options);
      const limits = {
        requestTimeout: TIMEOUT_MS,
        headersTimeout: TIMEOUT_MS,
        connectionsCheckingInterval: 1000,
        maxHeaderSize: MAX_REQUEST_BYTES,
      };
      const server = createServer(limits, (request, response) => {
        handle(service, request, response);
      }).setTimeout(TIMEOUT_MS);
      server.maxConnections = MAX_CONNECTIONS;
      try {
        await once(server.listen(port, host), 'listening');
      } catch (cause) {
        throw new TokensmithError('BUSY', `Cannot listen on ${host}, port ${port}: ${messageOf(cause)}`, {
          hint: 'Choose another --port or --host.',
          cause,
        });
      }
      const url = `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}/`;
      logIfWritable(ca, { action: 'ocsp-serve', token: responders[0]?.unlocked?.tokenSerial, details: { url } });
      options.onListening?.(url);
      if (!signal?.aborted) await (signal ? once(signal, 'abort') : once(server, 'close'));
      server.close().closeAllConnections();
    });
  });
}
