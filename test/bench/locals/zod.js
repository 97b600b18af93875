import * as z from 'zod';

const Order = z.object({
  id: z.string().regex(/^C-\d+$/),
  email: z.email(),
  state: z.enum(['open', 'paid']),
  lines: z.array(z.object({ sku: z.string().min(3), count: z.number().int().positive() })),
});
const orders = Array.from({ length: 15_000 }, (_, i) => ({
  id: `C-${i}`,
  email: `buyer${i}@example.com`,
  state: i % 2 ? 'open' : 'paid',
  lines: [1, 2, 3].map((count) => ({ sku: `SKU-${i % 89}`, count })),
}));

export const turn = () => orders.map((order) => Order.parse(order));
export const fail = (id) => Order.parse({ id });
export const sample = z.object;
