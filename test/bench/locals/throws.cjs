const orders = Array.from({ length: 1000 }, (_, id) => ({ id, total: id % 7 }));

function check(order) {
  throw new Error(`Order ${order.id} is not valid`);
}

exports.turn = () => {
  let length = 0;
  for (let i = 0; i < 4000; i++) {
    const order = orders[i % orders.length];
    try {
      check(order);
    } catch (error) {
      length += error.message.length;
    }
  }
  return length;
};

exports.fail = (id) => check({ id });
exports.sample = exports.turn;
