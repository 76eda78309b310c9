import { JobError } from '../errors/job-error.js';
import { checkFunction, checkName, handedOn } from './checks.js';
import type { OnError } from './on-error.js';
import type { Handler, OperatorSpec } from './specs.js';

/** How records reach an operator's tasks. `single` sends all to one task. `origin` goes by the key that they were made for, or else by the partition that they came from. */
export type Route =
  | { readonly kind: 'forward' | 'broadcast' | 'single' | 'origin' }
  | { readonly kind: 'key'; readonly select: Handler };

export interface Link {
  readonly from: Node;
  /** The side output that it carries, or undefined for the main one. */
  readonly tag: string | undefined;
  readonly route: Route;
  readonly side: 0 | 1;
  /** True if its watermarks are not wanted. */
  readonly untimed?: boolean;
}

export interface Node {
  /** The user's name for it, or else what it does. */
  readonly name: string;
  readonly named: boolean;
  readonly spec: OperatorSpec;
  readonly inputs: readonly Link[];
  readonly sideOutputs: Set<string>;
  /** Undefined to follow the job. It also covers the key selectors before it. */
  onError?: OnError;
  /** The name that its state may still be stored under. */
  formerly?: string;
}

export class Graph {
  /** Each node comes after its inputs. */
  readonly nodes: Node[] = [];

  add(
    name: string,
    named: boolean,
    spec: OperatorSpec,
    inputs: readonly Link[],
    sideOutputs: Iterable<string> = [],
  ): Node {
    if (named && this.nodes.some((node) => node.named && node.name === name)) {
      throw new JobError(`Two sources or operators are named ${name}. A name identifies state, so each needs its own.`);
    }
    if (inputs.some((link) => !this.nodes.includes(link.from))) {
      throw new JobError(`${name} takes a stream that belongs to another job.`);
    }
    const node = { name, named, spec, inputs, sideOutputs: new Set(sideOutputs) };
    this.nodes.push(node);
    return node;
  }

  setFormerName(node: Node, name: string): void {
    if (!node.named) throw new JobError(`Call formerly on a source or a named operator. ${node.name} has no state.`);
    const rival = this.nodes.find(({ formerly }) => formerly === name);
    if (rival !== undefined) throw new JobError(`${rival.name} and ${node.name} cannot both have been ${name}.`);
    const chained = this.nodes.find((other) => other.formerly === node.name || (other.formerly && other.name === name));
    if (chained !== undefined) throw handedOn(node.name, chained.name);
    node.formerly = checkName(`what ${node.name} was formerly`, name);
  }
}

/** A stream under construction. A union is only a longer list of links, so it costs no shuffle of its own. */
export class Flow {
  readonly graph: Graph;
  readonly links: readonly Link[];

  constructor(graph: Graph, links: readonly Link[]) {
    this.graph = graph;
    this.links = links;
  }

  static from(graph: Graph, node: Node, tag?: string): Flow {
    return new Flow(graph, [{ from: node, tag, route: { kind: 'forward' }, side: 0 }]);
  }

  routed(route: Route): Flow {
    return new Flow(
      this.graph,
      this.links.map((link) => ({ ...link, route })),
    );
  }

  keyed(select: unknown): Flow {
    return this.routed({ kind: 'key', select: checkFunction('A key selector', select as Handler) });
  }

  /** These links as the first side, and `other`'s as the second. */
  with(other: Flow): Flow {
    return new Flow(this.graph, [...this.links, ...other.links.map((link): Link => ({ ...link, side: 1 }))]);
  }

  /** Adds an operator that needs no name. */
  step(spec: OperatorSpec, label: string = spec.kind): Flow {
    return Flow.from(this.graph, this.graph.add(label, false, spec, this.links));
  }

  /** The same for each link by itself, so that the streams need not meet. */
  each(spec: OperatorSpec, label: string): Flow {
    return new Flow(
      this.graph,
      this.links.flatMap((link) => new Flow(this.graph, [link]).step(spec, label).links),
    );
  }

  untimed(): Flow {
    return new Flow(
      this.graph,
      this.links.map((link) => ({ ...link, untimed: true })),
    );
  }

  operator(name: string, spec: OperatorSpec, sideOutputs: readonly (string | undefined)[] = []): Flow {
    const tags = sideOutputs.filter((tag) => tag !== undefined);
    return Flow.from(this.graph, this.graph.add(checkName('an operator', name), true, spec, this.links, tags));
  }

  /** Adds an operator with no output to each link, since such streams need not meet. */
  finish(spec: OperatorSpec, label: string, onError?: OnError): void {
    for (const link of this.links) this.graph.add(label, false, spec, [link]).onError = onError;
  }
}
