import { TraceLog } from 'tracelog';

const log = TraceLog.newLog('orders', './logs');
const orders = [
  { id: 4710, customer: 'C-103' },
  { id: 4711, customer: 'C-1O3' },
];

function load(order) {
  log.logTrace('Loading order {{orderId}}');
  if (order.customer !== 'C-103') log.logError('ORD00012E', { customer: order.customer });
}

await log.newTask('Import', async () => {
  await log.newStep('Load', () => {
    for (const order of orders) log.withVars({ orderId: order.id }, () => load(order));
  });
});
