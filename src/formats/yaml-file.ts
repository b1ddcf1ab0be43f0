import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import type { z } from 'zod';
import { type ErrorCode, isTokensmithError, messageOf, TokensmithError } from '../errors.js';
import { readTextFile } from './files.js';
import { quoted, suggestion } from './text.js';

export type YamlPath = readonly PropertyKey[];

const MAX_YAML_BYTES = 1024 * 1024;
const MAX_ALIASES = 1000;
const KIND_WORDS: Record<string, string> = {
  string: 'a single value',
  array: 'a list',
  object: 'a set of "key: value" lines',
  record: 'a set of "key: value" lines',
};

/**
 * A YAML file whose errors name their line. Every scalar is read as text, so `0012` and `no` stay what was
 * typed; the schemas in `yaml-schema.ts` turn text into numbers and flags where those belong.
 */
export class YamlFile {
  /** What the file holds, before any schema. A key with no value is left out. */
  readonly content: unknown;
  private readonly lines = new LineCounter();
  private readonly root: unknown;

  constructor(
    readonly source: string,
    private readonly code: ErrorCode,
    text: string = readTextFile(source, MAX_YAML_BYTES),
  ) {
    const document = parseDocument(text, {
      schema: 'failsafe',
      customTags: ['null'],
      merge: true,
      lineCounter: this.lines,
      prettyErrors: false,
    });
    const [problem] = [...document.errors, ...document.warnings];
    if (problem) {
      const message = problem.code === 'MULTIPLE_DOCS' ? 'the file holds more than one YAML document' : problem.message;
      throw new TokensmithError(code, `${source}:${this.lines.linePos(problem.pos[0]).line}: ${message}`, {
        hint: 'Indent with spaces, and put quotes around a value that has ": ", " #" or, inside [ ] or { }, a "${name}".',
      });
    }
    this.root = document.contents;
    try {
      // The round trip through JSON drops empty values, and refuses an alias that contains itself.
      const json = JSON.stringify(
        document.toJS({ maxAliasCount: MAX_ALIASES }) ?? {},
        (_, value: unknown) => value ?? undefined,
      );
      this.content = JSON.parse(json);
    } catch (cause) {
      throw new TokensmithError(code, `${source}: ${messageOf(cause).split('\n')[0] ?? ''}`, {
        hint: 'Check its anchors and aliases.',
        cause,
      });
    }
  }

  /** Checks `content`, or a value made from it with the same shape, against a schema. `within` says where a part is. */
  parse<Schema extends z.ZodType>(
    schema: Schema,
    content: unknown = this.content,
    within: YamlPath = [],
  ): z.output<Schema> {
    const result = schema.safeParse(content, { reportInput: true });
    if (result.success) return result.data;
    const issues = result.error.issues.flatMap(innermostIssues);
    // A misspelt key also makes the right one go missing, and the typo is the better thing to report.
    const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
    throw issue ? this.describe({ ...issue, path: [...within, ...issue.path] }) : this.errorAt([], 'is not valid');
  }

  /** Reports only unknown keys, for content whose values are not final yet. */
  checkKeys(schema: z.ZodType): void {
    const issues = schema.safeParse(this.content, { reportInput: true }).error?.issues.flatMap(innermostIssues);
    const issue = issues?.find(({ code }) => code === 'unrecognized_keys');
    if (issue) throw this.describe(issue);
  }

  /** Refuses a file that a later release wrote, before its unknown keys are mistaken for typos. */
  checkVersion(newest: number): void {
    const { version } = this.content as { version?: unknown };
    if (Number(version) > newest) {
      throw new TokensmithError(
        'FORMAT_TOO_NEW',
        `${this.locate(['version'])}: this is format version ${String(version)}, and this release reads up to ${newest}`,
        {
          hint: 'Upgrade tokensmith.',
        },
      );
    }
  }

  /** `file:line` of a value, or of the nearest thing around it that exists. */
  locate(path: YamlPath): string {
    let node = this.root;
    let offset = 0;
    for (const key of path) {
      const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === key) : undefined;
      node = isSeq(node) ? node.items[Number(key)] : pair?.value;
      const marker = pair?.key ?? node;
      if (isNode(marker)) offset = marker.range?.[0] ?? offset;
    }
    return `${this.source}:${Math.max(1, this.lines.linePos(offset).line)}`;
  }

  errorAt(path: YamlPath, problem: string, hint?: string): TokensmithError {
    return new TokensmithError(this.code, `${this.locate(path)}: ${problem}`, { hint });
  }

  /** Runs a check on the value at `path`, so that its error names the line. */
  at<T>(path: YamlPath, check: () => T): T {
    try {
      return check();
    } catch (error) {
      throw isTokensmithError(error) ? this.errorAt(path, error.message, error.hint) : error;
    }
  }

  private describe(issue: z.core.$ZodIssue): TokensmithError {
    const name = issue.path.findLast((key) => typeof key === 'string');
    const subject = name === undefined ? 'the file' : quoted(name);
    if (issue.code === 'unrecognized_keys') {
      const [key = ''] = issue.keys;
      // `section` in yaml-schema.ts puts the known keys into the message.
      return this.errorAt(
        [...issue.path, key],
        `unknown key ${quoted(key)}`,
        suggestion(key, issue.message.split(' ')),
      );
    }
    if (issue.code === 'custom')
      return this.errorAt(issue.path, issue.message, issue.params?.['hint'] as string | undefined);
    if (issue.input === undefined) return this.errorAt(issue.path, `${subject} is missing or empty`);
    if (issue.code === 'invalid_type')
      return this.errorAt(issue.path, `${subject} must be ${KIND_WORDS[issue.expected] ?? issue.expected}`);
    if (issue.code === 'invalid_value') {
      const typed = typeof issue.input === 'string' ? issue.input : JSON.stringify(issue.input);
      return this.errorAt(
        issue.path,
        `${subject} cannot be ${quoted(typed)}`,
        suggestion(typed, issue.values.map(String)),
      );
    }
    return this.errorAt(issue.path, `${subject}: ${issue.message}`);
  }
}

/** For a union, the problems of the alternative that has the right shape. */
function innermostIssues(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const isWrongShape = ({ code, path }: z.core.$ZodIssue): boolean => code === 'invalid_type' && path.length === 0;
  const closest = issue.errors.find((issues) => !issues.some(isWrongShape)) ?? issue.errors[0] ?? [issue];
  return closest.flatMap((inner) =>
    inner === issue ? [issue] : innermostIssues({ ...inner, path: [...issue.path, ...inner.path] }),
  );
}
