/** Polls the status and draws it. Everything from the job is set as text, never as markup. */
const byId = (id) => document.getElementById(id);
const number = (value) => Math.round(value).toLocaleString('en');
const time = (millis) => (millis === null ? 'none' : new Date(millis).toJSON()?.replace('T', ' ').slice(0, 19));

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function card(stage, rate, blockers) {
  const facts = {
    Tasks: stage.ended === stage.partitions ? 'ended' : `${stage.running} of ${stage.partitions}`,
    Replicas: stage.replicas,
    'In, out per s': `${rate('recordsIn')}, ${rate('recordsOut')}`,
    Backlog: `${number(stage.backlog)} ${stage.backlogUnit}`,
    Watermark: time(stage.watermark),
    ...(stage.inputs.length === 0
      ? { 'Dead letters': number(stage.deadLetters) }
      : { 'Keys, timers': `${number(stage.keys)}, ${number(stage.timers)}`, Late: number(stage.lateRecords) }),
  };
  const held = blockers.find((blocker) => blocker.stage === stage.name);
  return element(
    'section',
    held ? 'stage blocking' : 'stage',
    element('h2', '', stage.name),
    held ? element('div', 'mark', `Partition ${held.partition} holds event time`) : '',
    element(
      'dl',
      '',
      ...Object.entries(facts).flatMap(([name, value]) => [element('dt', '', name), element('dd', '', String(value))]),
    ),
    element('div', 'outputs', stage.outputs.length > 0 ? `Writes ${stage.outputs.join(', ')}` : ''),
    stage.outage
      ? element('div', 'error', `Cannot write since ${time(stage.outage.since)}: ${stage.outage.reason}`)
      : '',
    stage.lastError
      ? element('div', 'error', `Last error, ${time(stage.lastError.at)}: ${stage.lastError.message}`)
      : '',
  );
}

function edge(from, to) {
  const [x1, y1, x2, y2] = [
    from.offsetLeft + from.offsetWidth,
    from.offsetTop + from.offsetHeight / 2,
    to.offsetLeft,
    to.offsetTop + to.offsetHeight / 2,
  ];
  const path = document.createElementNS('http://www.w3.org/2000/svg', 'path');
  path.setAttribute('d', `M${x1} ${y1}C${x1 + 30} ${y1} ${x2 - 30} ${y2} ${x2} ${y2}m-8 -6l8 6l-8 6`);
  return path;
}

function draw(status, earlier) {
  const blockers = status.stages
    .map(({ blocker }) => blocker)
    .filter((blocker) => blocker && blocker.cause !== 'moving');
  const placed = new Map();
  const columns = [];
  for (const [index, stage] of status.stages.entries()) {
    const rate = (field) =>
      status.at > earlier.at
        ? number((1000 * Math.max(0, stage[field] - earlier.stages[index][field])) / (status.at - earlier.at))
        : '-';
    const depth = Math.max(-1, ...stage.inputs.map((name) => placed.get(name).depth)) + 1;
    placed.set(stage.name, { depth, card: card(stage, rate, blockers) });
    columns[depth] ??= element('div', 'column');
    columns[depth].append(placed.get(stage.name).card);
  }
  byId('app').textContent = status.app;
  byId('note').textContent = `as of ${time(status.at)} UTC`;
  byId('messages').replaceChildren(
    ...[...new Set(blockers.map(({ message }) => message).concat(status.paused ?? []))].map((message) =>
      element('p', '', message),
    ),
  );
  byId('stages').replaceChildren(...columns);
  byId('edges').replaceChildren(
    ...status.stages.flatMap(({ name, inputs }) =>
      inputs.map((input) => edge(placed.get(input).card, placed.get(name).card)),
    ),
  );
}

/** Workers report once a second, so a rate is taken over several polls. */
let recent = [];

async function poll() {
  try {
    const status = await (await fetch('status.json')).json();
    if (status.error) throw new Error(status.error);
    recent = [...recent.slice(-5), status];
    draw(status, recent[0]);
  } catch (error) {
    byId('messages').replaceChildren(element('p', '', `No fresh status: ${error.message}`));
  }
  setTimeout(poll, 1000);
}

poll();
