import { describe, expect, test } from 'vitest';
import { diagnosed, failureOf, findingsOf } from '../../support/diagnosis.js';
import { errorsOf } from '../../support/sandbox.js';
import { STACKS } from '../../support/stacks.js';

describe.each(STACKS.filter(({ isMissing }) => !isMissing))('$name', ({ name, open, isPool }) => {
  test('each error is followed by its own findings, in a transaction and outside one', async () => {
    const stack = await open();
    const records = await diagnosed(stack.traced, async (log) => {
      const work = [
        () => log.withVars({ customer: 'CI' }, () => stack.insert(1, 'CI')),
        () =>
          log.withVars({ customer: 'Cl' }, () =>
            stack.transaction(({ insert }) => insert(2, 'C1').then(() => insert(3, 'Cl'))),
          ),
      ];
      await stack.insert(9, 'C1');
      if (isPool) await Promise.all(work.map(failureOf));
      else for (const each of work) await failureOf(each);
      await failureOf(() => log.withVars({ orderId: 404 }, async () => (await stack.find(404))[0].customer));
      expect([(await stack.find(2)).length, (await stack.find(9)).length]).toEqual([0, 1]);
    });
    await stack.end();

    const errors = errorsOf(records);
    const saidOf = (error) =>
      findingsOf(records.slice(records.indexOf(error)))
        .filter(({ failure }) => failure === error.failure)
        .map(({ msg }) => msg);
    expect(
      Object.fromEntries(errors.map((error) => [error.vars.customer ?? error.vars.orderId, saidOf(error)])),
    ).toEqual({
      CI: ['No row of customers has id = "CI".', '"C1" differs in one character: digit 1, letter I.'],
      Cl: [
        'No row of customers has id = "Cl".',
        '"C1" differs in one character: digit 1, letter l.',
        ...(name.includes('mysql2') ? [expect.stringContaining('ran on another connection')] : []),
      ],
      404: [
        expect.stringMatching(/^A query found nothing: `.*id.* removed the last rows\.$/),
        'No row of orders has id = 404.',
      ],
    });
  });
});
