import type { GuardEntry, LoopEntry, Path, StatementEntry } from '../table.js';
import type { Original } from './original.js';
import { type Chain, type Guard, PREFIX, type ThrowSite, type Variable } from './plan.js';

// Chooses the variables that each guard passes on, and describes it for the file's table.

/** More would make the frames of a function large, and a deep recursion end sooner. */
const MOST_SLOTS = 48;
const MOST_LOOPS = 4;
const MOST_PARAMETERS = 16;

function hasVariable(chain: Chain, variable: Variable): boolean {
  return chain.some((each) => each === variable || (Array.isArray(each) && each[0] === variable));
}

function isReady(variable: Variable, { start, guard, names }: ThrowSite): boolean {
  if (names.find(variable.id.name) !== variable || variable.kind === 'code') return false;
  return variable.owner !== guard.unit.owner || (variable.readyAt <= start && start < variable.readyUntil);
}

/** Whether a site reads a variable that has its value before it. */
export function isRead(variable: Variable, site: ThrowSite): boolean {
  return site.reads.some((chain) => hasVariable(chain, variable)) && isReady(variable, site);
}

/** Gives the guard its slots, and the variables in them their mirrors. */
export function describeGuard(guard: Guard, original: Original): GuardEntry {
  const { slots, unit, sites } = guard;

  function slotOf(variable: Variable | 'this', site: ThrowSite): number | undefined {
    if (variable === 'this' && unit.callsSuper) return undefined;
    if (variable !== 'this') {
      if (!isReady(variable, site)) return undefined;
      // Its mirror is renewed only for the statements that read it.
      if (variable.guard === guard && variable.isAssigned && !isRead(variable, site)) return undefined;
    }
    if (slots.has(variable) || slots.size >= MOST_SLOTS) return slots.get(variable);
    if (variable !== 'this' && variable.guard === guard) {
      variable.mirror = PREFIX + ++unit.mirrors;
      guard.mirrored.push(variable);
    }
    return slots.set(variable, slots.size).get(variable);
  }

  function pathOf([root, ...keys]: Chain, site: ThrowSite): Path | undefined {
    const slot = slotOf(root, site);
    const steps = keys.map((key) => (typeof key === 'string' ? key : pathOf(key, site)));
    const known = steps.includes(undefined) ? steps.slice(0, steps.indexOf(undefined)) : steps;
    return slot === undefined ? undefined : [slot, ...(known as (string | Path)[])];
  }

  const pathsOf = (chains: readonly Chain[], site: ThrowSite): Path[] =>
    chains.map((each) => pathOf(each, site)).filter((each) => each !== undefined);

  function loopsOf(site: ThrowSite): LoopEntry[] {
    const loops: LoopEntry[] = [];
    for (let { loop } = site; loop && loops.length < MOST_LOOPS; loop = loop.outer) {
      const [index, list] = pathsOf(loop.counter ?? [], site);
      loops.push({ elements: pathsOf(loop.elements, site), counter: index && list && [index, list] });
    }
    return loops;
  }

  // What matters most gets its slots first.
  const slotsOf = (variables: readonly Variable[], site: ThrowSite): number[] =>
    variables.map((each) => slotOf(each, site)).filter((each) => each !== undefined);
  const parameters = unit.parameters.slice(0, MOST_PARAMETERS);
  const first = sites.map((site) => ({ loops: loopsOf(site), parameters: slotsOf(parameters, site) }));
  const reads = sites.map((site) => pathsOf(site.reads, site));
  const statements = sites.map((site, index): StatementEntry => {
    // Spreading the two objects instead was measured, and took a tenth of the whole rewrite.
    const { file, line, code } = original.statement(site.start, site.end);
    const { loops, parameters } = first[index] as (typeof first)[number];
    const others = slotsOf(site.nearby.toReversed(), site);
    return { file, line, code, loops, parameters, reads: reads[index] as Path[], others, within: site.within };
  });
  return {
    function: typeof unit.name === 'string' ? unit.name : original.name(unit.name),
    names: [...slots.keys()].map((each) => (each === 'this' ? each : original.name(each.id))),
    origins: [...slots.keys()].map((each) => (each !== 'this' && each.origin) || ''),
    statements,
  };
}
