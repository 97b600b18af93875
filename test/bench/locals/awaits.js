const orders = Array.from({ length: 1000 }, (_, id) => ({ id, total: id % 7 }));

async function totalOf(order) {
  return order.total;
}

export async function turn() {
  let sum = 0;
  for (let i = 0; i < 250_000; i++) {
    const order = orders[i % orders.length];
    sum += await totalOf(order);
  }
  return sum;
}

export const fail = (id) => orders[id].total;
export const sample = turn;
