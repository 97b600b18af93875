import { parse } from 'csv-parse/sync';

const rows = Array.from({ length: 5000 }, (_, i) => `C-${i},"Dune Freight, depot ${i % 97}",Lyon,${i * 1.25},EUR`);
const text = ['id,name,city,total,currency', ...rows].join('\n');

export const turn = () => parse(text, { columns: true, trim: true });
export const fail = (id) => parse(`id,name\n${id}`, { columns: true });
export const sample = parse;
