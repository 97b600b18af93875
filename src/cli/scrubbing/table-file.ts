import { createReadStream, statSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { causeOf } from '../../record/problem.js';
import { CommandError } from '../command-error.js';
import { writeOutputFile } from '../output-file.js';
import { StandIns } from './stand-ins.js';

/** Goes on from the table at this path, if there is one. */
export async function readStandIns(path: string): Promise<StandIns> {
  const standIns = new StandIns();
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return standIns;
  try {
    for await (const line of createInterface({ input: createReadStream(path) })) standIns.keep(line);
  } catch (error) {
    throw new CommandError(`cannot read ${path}: ${causeOf(error)}. Move it away, or give -o another name.`);
  }
  return standIns;
}

export async function writeStandIns(path: string, standIns: StandIns): Promise<void> {
  await writeOutputFile(path, 'table of stand-ins', async (write) => {
    for (const line of standIns.lines()) write(`${line}\n`);
  });
}
