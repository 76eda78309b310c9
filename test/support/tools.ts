/** Finds the programs that tests need, and fetches those that the machine lacks into a cache outside the checkout. */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'headrace');

export function onPath(name) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

function need(name, purpose) {
  if (!onPath(name)) throw new Error(`${name} is needed to fetch ${purpose}. Install one or the other, and run again.`);
}

/** A folder that `fill` has filled, once for each `version`. */
export function cached(name, version, fill) {
  const folder = join(CACHE, `${name}-${createHash('sha256').update(version).digest('hex').slice(0, 10)}`);
  if (existsSync(join(folder, '.done'))) return folder;
  console.error(`Fetching ${name} into ${folder}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  fill(folder, (command, args, env) =>
    execFileSync(command, args, { cwd: folder, stdio: ['ignore', 2, 2], env: { ...process.env, ...env } }),
  );
  writeFileSync(join(folder, '.done'), '');
  return folder;
}

/** Like `cached`, starting from a copy of the Maven project in `source`. */
export function maven(name, source, build) {
  const files = readdirSync(source, { recursive: true }).filter((file) => /\.(xml|java)$/.test(file));
  return cached(
    name,
    files
      .sort()
      .map((file) => readFileSync(join(source, file), 'utf8'))
      .join(),
    (folder, run) => {
      need('mvn', `${name} (with JDK 17)`);
      cpSync(source, folder, { recursive: true });
      build((...args) => run('mvn', ['-q', '-B', ...args]), run, folder);
    },
  );
}

/** A folder with a Debian package and what it needs in `root`. They are unpacked and not installed, so any user can. */
export function debianFiles(packageName) {
  return cached(packageName, packageName, (into, run) => {
    need('apt-get', packageName);
    for (const part of ['lists/partial', 'archives/partial']) mkdirSync(join(into, part), { recursive: true });
    const settings = [
      `Dir::State::Lists=${into}/lists`,
      `Dir::Cache=${into}`,
      'Debug::NoLocking=1',
      'APT::Sandbox::User=root',
    ];
    const options = ['-qq', ...settings.flatMap((setting) => ['-o', setting])];
    run('apt-get', [...options, 'update']);
    run('apt-get', [
      ...options,
      'install',
      '--download-only',
      '--reinstall',
      '--no-install-recommends',
      '-y',
      packageName,
    ]);
    for (const deb of readdirSync(join(into, 'archives')).filter((file) => file.endsWith('.deb')))
      run('dpkg-deb', ['-x', `archives/${deb}`, 'root']);
    for (const part of ['lists', 'archives']) rmSync(join(into, part), { recursive: true });
  });
}

export function librariesIn(root) {
  const libraries = ['usr/lib', 'lib'].map((lib) => join(root, lib)).filter((lib) => existsSync(lib));
  // Chromium needs PulseAudio's private library, which is otherwise found by an absolute path.
  return libraries
    .flatMap((lib) =>
      readdirSync(lib)
        .filter((name) => name.includes('-linux-'))
        .flatMap((name) => [join(lib, name), join(lib, name, 'pulseaudio')]),
    )
    .join(':');
}

/** The path of a program from a Debian package. */
export function debian(program, packageName = program) {
  if (onPath(program)) return onPath(program);
  const folder = debianFiles(packageName);
  const path = librariesIn(join(folder, 'root'));
  const binary =
    ['usr/bin', 'usr/lib/chromium']
      .map((bin) => join(folder, 'root', bin, program))
      .findLast((file) => existsSync(file)) ?? `/usr/bin/${program}`;
  const wrapper = join(folder, program);
  if (!existsSync(wrapper))
    writeFileSync(wrapper, `#!/bin/sh\nLD_LIBRARY_PATH='${path}' exec '${binary}' "$@"\n`, { mode: 0o755 });
  return wrapper;
}

export function kafkaClassPath(version = '4.4.0') {
  const folder = maven(`kafka-${version}`, join(ROOT, 'test/support/jvm/kafka'), (mvn) =>
    mvn('dependency:copy-dependencies', `-Dkafka=${version}`, '-DoutputDirectory=lib'),
  );
  return join(folder, 'lib/*');
}

/** The classes with which a broker imitates a hosted service. */
export function kafkaPlugins() {
  const sources = ['HostedPolicy', 'TokenCheck'].map((name) => join(ROOT, `test/support/jvm/plugins/${name}.java`));
  return cached('kafka-plugins', sources.map((file) => readFileSync(file, 'utf8')).join(), (_, run) =>
    run('javac', ['-proc:none', '-cp', kafkaClassPath(), '-d', '.', ...sources]),
  );
}

export function registryJar() {
  const folder = maven('registry', join(ROOT, 'test/support/jvm/registry'), (mvn, run, into) => {
    const plugin = 'org.apache.maven.plugins:maven-dependency-plugin:2.8';
    const app = '-Dartifact=io.apicurio:apicurio-registry-app:2.3.1.Final';
    // skipDefault turns off the parent's third-party repositories.
    mvn(
      '-DskipDefault',
      `${plugin}:copy`,
      `${plugin}:build-classpath`,
      app,
      '-DoutputDirectory=.',
      '-Dmdep.outputFile=classpath',
    );
    mkdirSync(join(into, 'target/classes'), { recursive: true });
    execFileSync('jar', ['xf', join(into, 'apicurio-registry-app-2.3.1.Final.jar')], {
      cwd: join(into, 'target/classes'),
    });
    const classPath = readFileSync(join(into, 'classpath'), 'utf8');
    run('javac', ['--release', '11', '-proc:none', '-cp', classPath, '-d', 'target/classes', 'NoDynamicConfig.java']);
    mvn('-DskipDefault', 'io.quarkus:quarkus-maven-plugin:2.7.6.Final:build');
  });
  return join(folder, 'target/registry-2.3.1.Final-runner.jar');
}

/** A Python that has `packages`. */
export function python(name, packages) {
  const folder = cached(name, packages.join(), (_, run) => {
    need('python3', name);
    run('python3', ['-m', 'venv', '.']);
    run('bin/pip', ['install', '-q', '--disable-pip-version-check', ...packages]);
  });
  return join(folder, 'bin/python');
}

export function helm() {
  const module = 'helm.sh/helm/v4/cmd/helm@v4.3.2';
  const build = (folder, run) => {
    need('go', 'helm');
    run('go', ['install', module], { GOBIN: folder, CGO_ENABLED: '0' });
  };
  return onPath('helm') ?? join(cached('helm', module, build), 'helm');
}
