import { execFileSync, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Family, signalIfAlive } from '../../src/process/marked-processes.ts';
import { parsePs } from '../../src/process/process-table.ts';
import { start } from '../agents/support.ts';
import { shell } from '../support/script.ts';
import { isAlive, puppetWorld, until, writeFiles } from '../support/world.ts';

const ESCAPES = {
  session: 'setsid ./linger session &',
  orphan: '(setsid ./linger orphan &)',
  unmarked: 'env -i setsid ./linger unmarked &',
  grouped: '(env -i ./linger grouped &)',
};

test.each(['a stop', 'a crash'])(
  'after %s no child lives, though it left its group or dropped its mark',
  async (end) => {
    const world = await puppetWorld();
    writeFiles(world.dir, {
      linger: '#!/bin/sh\ntrap "" TERM HUP\necho $$ > $1.new; /bin/mv $1.new $1.pid\nexec /bin/sleep 600\n',
    });
    const bystander = spawn('/bin/sleep', ['600'], { cwd: world.dir, env: {} });
    onTestFinished(() => bystander.kill());
    world.script.turn('work', shell([`cd ${world.dir}`, ...Object.values(ESCAPES), 'sleep 600; true'].join('\n')));
    const { id } = await start(world, 'work');
    const names = Object.keys(ESCAPES);
    await until(() => names.every((name) => existsSync(join(world.dir, `${name}.pid`))));
    const living = () => names.filter((name) => isAlive(Number(world.read(`${name}.pid`, world.dir))));
    expect(living()).toEqual(names);
    const pids = names.map((name) => Number(world.read(`${name}.pid`, world.dir)));
    onTestFinished(() => pids.filter(isAlive).forEach((pid) => signalIfAlive(pid, 'SIGKILL')));
    if (end === 'a crash') await world.stopHost({ crash: true });
    await world.act('stop', id);
    expect([living(), isAlive(bystander.pid)]).toEqual([[], true]);
  },
);

test("macOS's ps is read, where the system's own programs show no environment", () => {
  const table = (lines) =>
    parsePs(lines.map((line) => line.replace('@', 'Wed Dec  3 07:11:58 2025')).join('\n'), 'MARK=a');
  const family = new Family('a');
  const [shellLine, agent, tool, daemon, other] = [
    '  500     1   500 Ss   @     -zsh HOME=/Users/a',
    '  600   500   600 S    @     node agent.js MARK=a.1 NOTE=two\nlines',
    '  610   600   610 Ss   @     /bin/sleep 600',
    '  620     1   610 S    @     /usr/bin/tail -f log',
    '  700   500   700 S+   @     node other.js MARK=b.1',
  ];
  const zombie = '  630   600   600 Z    @     (node)';
  expect(family.among(table([shellLine, agent, tool, daemon, zombie, other]))).toEqual([600, 610, 620]);
  const reused = '  610     1   611 S    Thu Dec  4 07:11:58 2025     /bin/cat';
  expect(family.among(table([shellLine, daemon, reused, other]))).toEqual([620]);

  const real = execFileSync('ps', ['-ww', '-o', 'pid=,ppid=,pgid=,state=,lstart=,command=', '-p', `${process.pid}`]);
  expect(parsePs(String(real), '').rows()).toMatchObject([{ pid: process.pid, parent: process.ppid }]);
});
