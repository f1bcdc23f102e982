// In and out of the agent's own interface, and the report on its set-up.
import { expect, test } from 'vitest';
import { lastRequest, mcpServer, runByHand, worldOf } from '../../agents/support.ts';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { write } from '../../support/script.ts';
import { writeFiles } from '../../support/world.ts';
import { errorsOf, openTranscript, select } from '../stage.ts';

/** Claude, but for its full-screen interface: there it takes one line as the prompt. */
const LINE_CLAUDE = `#!/bin/sh
test -t 0 || exec claude "$@"
printf 'Say: '; read -r line; exec claude "$@" -p "$line" </dev/null
`;

eachNeovim("the user's own agent", (neovim) => {
  test('a conversation is imported, goes into a terminal, and comes back with its changes', async () => {
    const world = await worldOf('claude');
    writeFiles(world.home, { 'bin/line-claude': LINE_CLAUDE });
    world.config.agents.claude = { command: '~/bin/line-claude' };
    await world.stopHost();
    world.script.turn('my own', { text: 'The word is quince.' });
    await runByHand(world, ['claude', '-p', 'my own %{question}'], { cwd: world.repo });
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty import');
    await select(editor, 'claude .* my own %\\{question\\}');
    await editor.sees('The word is quince.', 'Imported from claude');
    const [{ id }] = await world.request('session.list');
    await world.reply(id, 'go on');

    world.script.turn('by hand', write('hand.txt', 'x\n'), { text: 'Wrote it.' });
    await editor.command('Agentty terminal');
    await editor.sees('Say:');
    await editor.type('by hand<CR>');
    await editor.until(`vim.fn.tabpagenr('$') == 1 and vim.bo.buftype ~= 'terminal'`);
    expect(await world.waitFor(id, ({ added, pending }) => added && !pending)).toMatchObject({ added: 1 });
    expect(lastRequest(world).history).toMatch(/quince[^]*go on[^]*by hand/);

    await editor.command('Agentty terminal');
    await editor.sees('Say:');
    await world.act('stop', id);
    await editor.sees('Process exited');
    expect(await errorsOf(editor)).toEqual([]);
  });

  test(':checkhealth says what is on and off in this project, and why', async () => {
    const world = await worldOf('claude', { files: { '.claude/settings.json': '{"hooks":{}}' } });
    writeFiles(world.home, { '.claude.json': JSON.stringify({ mcpServers: { docs: mcpServer(world, 'docs') } }) });
    const editor = await startEditor(world, neovim);
    await editor.command('checkhealth agentty');
    const report = async () => (await editor.lines()).join('\n');
    await expect.poll(report).toContain('Clipboard');
    expect(await report()).toMatch(
      /claude in this project[^]*OK Your own skills[^]*trust_repository is not set[^]*docs is off: mcp_servers/,
    );
  });

  test('a budget says which agents it cannot stop in time, and :Agentty budget raises it', async () => {
    const { world, editor, id } = await openTranscript(neovim, 'work');
    await editor.command('Agentty budget 0.1k');
    await editor.sees('puppet may report its tokens late');
    await expect(world.act('reply', id, { prompt: 'more' })).rejects.toThrow(/of 100 tokens/);
    await editor.command('Agentty budget lots');
    await editor.sees('"lots" is no budget');
    await editor.lua(`vim.ui.input = function(asked, answer) answer(asked.default) end`);
    await editor.command('Agentty budget');
    await editor.command('Agentty budget $2.50');
    const settings = () => world.request('settings.get', { project: world.repo });
    await expect.poll(settings).toMatchObject({ cost_budget: 2.5, token_budget: expect.toBeOneOf([240, 480]) });
    expect(await errorsOf(editor)).toEqual([]);
  });
});
