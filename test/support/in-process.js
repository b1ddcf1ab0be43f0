import { vi } from 'vitest';
import { run } from '../../src/cli/run.js';
import { words } from './workspace.js';

/** Runs a command line in this process, where `alterModule` reaches it, and far sooner than a new one would. */
export async function runHere(space, line) {
  const output = { stdout: '', stderr: '' };
  const spies = Object.keys(output).map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((chunk) => Boolean((output[name] += chunk))),
  );
  const directory = process.cwd();
  process.chdir(space.dir);
  for (const [name, value] of Object.entries(space.env))
    if (/^TOKENSMITH_|^SOFTHSM/.test(name)) vi.stubEnv(name, value);
  try {
    const status = await run([...words(line), '--json']);
    return { status, ...output, json: JSON.parse(output.stdout) };
  } finally {
    vi.unstubAllEnvs();
    process.chdir(directory);
    for (const spy of spies) spy.mockRestore();
  }
}

export async function jsonHere(space, line) {
  const { status, json, stdout, stderr } = await runHere(space, line);
  if (status !== 0) throw new Error(`${line} exited with ${status}\n${stdout}${stderr}`);
  return json;
}
