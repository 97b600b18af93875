const NAMES = ['Dune', 'Harbor', 'Linden', 'Quarry'];
const TRADES = ['Bakery', 'Freight', 'Motors', 'Optics', 'Tiles'];

/** Stands for a customer's own data: 320 records, of which one has no address and three no e-mail. */
export async function loadCustomers() {
  return Array.from({ length: 320 }, (_, index) => ({
    id: `C-${String(index + 1).padStart(4, '0')}`,
    name: `${NAMES[index % 4]} ${TRADES[index % 5]}`,
    email: index % 100 === 41 ? null : `orders${index + 1}@example.com`,
    address: index === 156 ? null : { zip: 69001 + (index % 9), city: 'Lyon' },
  }));
}
