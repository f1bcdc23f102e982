import { expect, test } from 'vitest';
import { withDefaults } from '../../src/domain/settings.ts';
import { identifyRemote } from '../../src/forge/remote.ts';
import { Git } from '../../src/git/git.ts';
import { findRoute } from '../../src/workflows/projects/forge-route.ts';
import { startForge } from '../support/forge/index.ts';
import { createWorld, writeFiles } from '../support/world.ts';

const SSH_CONFIG = `
Host work
  HostName github.com
Host github.com
  HostName ssh.github.com
  Port 443
Host lab gitlab.work
  HostName code.example.test
Host gitlab.office.test
  HostName 127.0.0.9
`;
const forge = (kind, host, path = 'team/shop') => ({ is: 'forge', repository: { kind, host, path } });
const unknown = (host) => ({ is: 'unknown-host', host });
const local = { is: 'local' };

async function machine(kind, host) {
  const world = await createWorld({ clis: [] });
  const site = await startForge(world, kind, { host });
  writeFiles(world.home, { '.ssh/config': SSH_CONFIG });
  const identify = (url, setting = 'auto', env = {}) => identifyRemote(url, setting, { env: { ...world.env, ...env } });
  return { world, site, identify };
}

test('names the forge, host and path of each kind of remote, without the network', async () => {
  const { site, identify } = await machine('github');
  const cases = {
    'https://github.com/team/shop.git': forge('github', 'github.com'),
    'https://me:secret@WWW.GitHub.com/team/shop/': forge('github', 'github.com'),
    'git@github.com:team/shop.git': forge('github', 'github.com'),
    'ssh://git@ssh.github.com:443/team/shop': forge('github', 'github.com'),
    'work:team/shop': forge('github', 'github.com'),
    'git@altssh.gitlab.com:a/b/c/shop.git': forge('gitlab', 'gitlab.com', 'a/b/c/shop'),
    'https://github.example.test/team/shop': forge('github', 'github.example.test'),
    'git@firm.ghe.com:team/shop.git': forge('github', 'firm.ghe.com'),
    'https://gitlab.example.test:8443/a/b/shop.git': forge('gitlab', 'gitlab.example.test:8443', 'a/b/shop'),
    'ssh://git@gitlab.example.test:2222/team/shop.git': forge('gitlab', 'gitlab.example.test'),
    'git@gitlab.office.test:/team/shop.git': forge('gitlab', 'gitlab.office.test'),
    'gitlab.work:team/shop': unknown('code.example.test'),
    'https://notgithub.test/team/shop': unknown('notgithub.test'),
    '/srv/git/shop.git': local,
    '../odd:name/shop': local,
    'file:///srv/git/shop.git': local,
    'helper::address': local,
  };
  const found = {};
  for (const url of Object.keys(cases)) found[url] = await identify(url);
  expect(found).toEqual(cases);
  expect(site.calls).toEqual([]);
});

test('the setting decides for an unknown host, and can turn forges off', async () => {
  const { identify } = await machine('github');
  expect(await identify('lab:a/b/shop', 'gitlab')).toEqual(forge('gitlab', 'code.example.test', 'a/b/shop'));
  expect(await identify('git@github.com:team/shop', 'none')).toEqual(local);
  expect(await identify('/srv/git/shop.git', 'github')).toEqual(local);
});

test.each(['github', 'gitlab'])('a host that the %s CLI is logged in to needs no setting', async (kind) => {
  const { identify } = await machine(kind, 'code.example.test');
  expect(await identify('lab:team/shop')).toEqual(forge(kind, 'code.example.test'));
  expect(await identify('https://code.example.test:8443/team/shop')).toEqual(forge(kind, 'code.example.test'));
});

test('an alias is resolved with the SSH command that git uses', async () => {
  const { world, identify } = await machine('github');
  writeFiles(world.repo, { 'ssh config': 'Host private\n  HostName github.com\n' });
  expect(await identify('private:team/shop')).toEqual(unknown('private'));
  world.git('config', 'core.sshCommand', "ssh -F 'ssh config'");
  world.git('remote', 'set-url', 'origin', 'private:team/shop');
  const git = new Git(world.repo, { caller: { env: world.env, config: { git_timeout: 60 } } });
  const { source } = await findRoute({ git, settings: withDefaults({}), base: 'main' });
  expect(source).toEqual(forge('github', 'github.com').repository);
});

test('an SSH host of its own leads to the web host that the CLI knows, or that the setting names', async () => {
  const { world, identify } = await machine('gitlab', 'gitlab.example.test');
  const web = forge('gitlab', 'gitlab.example.test');
  expect(await identify('git@ssh.gitlab.example.test:team/shop.git')).toEqual(web);
  const hints = { host: 'https://gitlab.example.test/' };
  expect(await identifyRemote('git@vcs.test:team/shop', 'auto', { env: world.env }, hints)).toEqual(web);
});

test('a token in the environment does not make every host a forge', async () => {
  const { identify } = await machine('github');
  const env = { GITLAB_TOKEN: 'dummy', GH_ENTERPRISE_TOKEN: 'dummy', USER: 'test' };
  expect(await identify('lab:team/shop', 'auto', env)).toEqual(unknown('code.example.test'));
  expect(await identify('lab:team/shop', 'auto', { ...env, GITLAB_HOST: 'https://code.example.test' })).toEqual(
    forge('gitlab', 'code.example.test'),
  );
});
