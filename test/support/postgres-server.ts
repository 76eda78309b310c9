import { chmodSync, cpSync, existsSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, run, scratch, start, until } from './processes.js';
import { debianFiles, librariesIn } from './tools.js';

/** Postgres refuses to run as root, and another user cannot read root's cache. */
const AS_NOBODY = ['setpriv', '--reuid', '65534', '--regid', '65534', '--clear-groups', '--pdeathsig', 'KILL', '--'];

function unpacked(root) {
  const filter = (path) => !/llvm|libz3|bitcode|share\/(doc|locale|man|i18n)/i.test(path);
  cpSync(join(debianFiles('postgresql'), 'root'), root, { recursive: true, verbatimSymlinks: true, filter });
  return root;
}

/** Starts Debian's Postgres as a local process. It keeps its data through a restart. */
export async function startPostgres() {
  const [folder, port] = [scratch(tmpdir()), await freePort()];
  const root = existsSync('/usr/lib/postgresql') ? '/' : unpacked(join(folder, 'root'));
  chmodSync(folder, 0o777);
  const bin = join(root, 'usr/lib/postgresql', readdirSync(join(root, 'usr/lib/postgresql'))[0], 'bin');
  const call = (use, program, ...args) => {
    const [command, ...rest] = [...(process.getuid() === 0 ? AS_NOBODY : []), join(bin, program), ...args.map(String)];
    return use(command, rest, { cwd: folder, env: { LD_LIBRARY_PATH: librariesIn(root), LC_ALL: 'C' } });
  };
  await call(run, 'initdb', '-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-sync');
  const server = {
    url: `postgres://postgres:hidden-word@127.0.0.1:${port}/postgres`,
    psql: `LD_LIBRARY_PATH='${librariesIn(root)}' '${join(bin, 'psql')}'`,
    /** Rows as arrays of text, by psql. */
    query: async (sql) =>
      (await call(run, 'psql', server.url, '-XAtc', sql)).split('\n').flatMap((row) => (row ? [row.split('|')] : [])),
    async start() {
      server.process = call(start, 'postgres', '-D', 'data', '-p', port, '-h', '127.0.0.1', '-k', '', '-c', 'jit=off');
      await until(
        () => `Postgres has started:\n${server.process.stderr}`,
        () => server.query('select 1'),
      );
    },
    /** As in a crash: nothing is shut down in order. */
    stop: () => server.process.stop('SIGQUIT'),
  };
  await server.start();
  return server;
}
