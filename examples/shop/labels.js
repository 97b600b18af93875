// Prints address labels. The programs in this folder have no line of TraceLog in them.
//   npx tracelog run --log-dir logs -- node examples/shop/labels.js
import { loadCustomers } from './customers.js';

function cityLine(address) {
  return `${address.zip} ${address.city.toUpperCase()}`;
}

async function printLabels() {
  const customers = await loadCustomers();
  const labels = [];
  for (let i = 0; i < customers.length; i++) {
    labels.push(cityLine(customers[i].address));
  }
  console.log(labels.join('\n'));
}

printLabels().catch((error) => {
  console.error(`Export failed: ${error.message}`);
  process.exitCode = 1;
});
