// An ACP agent that does what the scripted model says, for the tests in which the CLI does not matter.
// It takes the steps {shell}, {write}, {final}, {text} and {httpError}, and starts ten times as fast as a real one.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { dirname, resolve } from 'node:path';
import { json } from 'node:stream/consumers';
import { serve } from '../../scripts/demo-acp.mjs';

async function nextStep(body, signal) {
  const asked = request(process.env.PUPPET_URL, { method: 'POST', agent: false, signal }).end(JSON.stringify(body));
  return json((await once(asked, 'response'))[0]);
}

async function runShell(turn, command) {
  const call = turn.call({ kind: 'execute', title: command, command });
  if (!(await call.permitted())) return 'Denied.';
  const options = { cwd: turn.cwd, stdio: ['ignore', 'pipe', 'pipe'], signal: turn.cancel.signal };
  const child = spawn('/bin/bash', ['-c', command], options);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const [exitCode] = await once(child, 'close');
  call.end({ output, exitCode: exitCode ?? 1 });
  return output;
}

async function writeFile(turn, { path: name, content }) {
  const path = resolve(turn.cwd, name);
  const call = turn.call({ kind: 'edit', title: `Writing ${name}`, path, diff: { oldText: null, newText: content } });
  if (!(await call.permitted())) return 'Denied.';
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  call.end();
  return 'Written.';
}

// As a real CLI counts: for each request to the model.
const usage = {};

serve({
  models: [{ modelId: 'default', name: 'default' }],
  usage,
  async respond(turn) {
    const history = (turn.memory.history = `${turn.memory.history ?? ''}\n${turn.preamble}\n${turn.request}`);
    for (const toolResults = []; ;) {
      const step = await nextStep(
        { model: turn.model, prompt: turn.request, history, toolResults },
        turn.cancel.signal,
      );
      const requests = toolResults.length + 1;
      Object.assign(usage, { inputTokens: 100 * requests, outputTokens: 20 * requests, totalTokens: 120 * requests });
      if (step.httpError) throw Object.assign(new Error(step.httpError.message), { code: step.httpError.status });
      if (step.shell) toolResults.push(await runShell(turn, step.shell));
      else if (step.write) toolResults.push(await writeFile(turn, step.write));
      else return step.final ?? step.text;
    }
  },
});
