const knex = require('knex');

// Without a connection, it only builds the statements.
const db = knex({ client: 'pg' });
const query = (id) =>
  db('orders as o')
    .join('customers as c', 'c.id', 'o.customer')
    .select('o.id', 'c.name')
    .where({ 'c.id': id })
    .whereIn('o.state', ['open', 'paid'])
    .orderBy('o.id')
    .limit(10)
    .toSQL()
    .toNative();

exports.turn = () => Array.from({ length: 800 }, (_, id) => query(id));
exports.fail = (id) => db('orders').where('id', id, 1).toSQL();
exports.sample = knex;
