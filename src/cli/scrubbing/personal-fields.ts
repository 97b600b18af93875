import { BoundedCache } from '../../runtime/bounded-cache.js';

export const KINDS = ['email', 'phone', 'card', 'account', 'ip', 'user', 'name', 'address'] as const;
/** A kind of personal data. It is the word in a stand-in. */
export type Kind = (typeof KINDS)[number];

/** Where a value stands. */
export interface Label {
  /** The field, column or expression: `lastName`, `c.last_name`, `customers[i].name`. */
  readonly name: string;
  /** The field or table that has it. */
  readonly owner?: string;
  /** The other fields of its object or row. */
  readonly beside?: readonly string[];
}

const anyOf = (words: string): string => `(?:${words.trim().split(/\s+/).join('|')})`;

const PERSON = anyOf(`customer client user person people contact employee member patient student author owner holder
  cardholder recipient sender buyer payer payee guest passenger driver applicant subscriber manager beneficiary
  billing shipping kunde kunden mitarbeiter empfanger inhaber kontoinhaber ansprechpartner utilisateur cliente`);
const NUMBER = '(?: ?(?:number|num|no|nr|nummer))';

/** The last words of a field's name, without accents. A plural and a digit may follow. The first that fits decides. */
const FIELDS = (
  [
    ['email', `${anyOf('e.?mail mail courriel correo')}(?: ?add?ress?e?)?|.*メール(?:アドレス)?`],
    [
      'phone',
      `${anyOf('(?:tele|cell|mobile)?phone tel mobile fax msisdn telefono? telefone handy mobil portable')}${NUMBER}?|rufnummer|.*電話(?:番号)?`,
    ],
    ['card', `${anyOf('(?:credit|debit)?card (?:kredit)?karten? carte')}${NUMBER}?|cc${NUMBER}|pan|.*カード番号`],
    [
      'account',
      `${anyOf('account acct konto compte routing')}${NUMBER}|${anyOf('iban bban rib bank.?account ssn')}|.*口座番号`,
    ],
    ['user', anyOf('user.?name login benutzername')],
    [
      'name',
      `${anyOf('first last middle given family full maiden birth nick sur fore f l')} ?name(?: kana)?|${PERSON} ?name|` +
        `${anyOf('name.on.card vorname nachname familienname prenom nom.de.famille nom.complet apellido cognome sobrenome voornaam achternaam')}|` +
        `nom (?:du )?${PERSON}|.*(?:氏名|姓名|名前|顧客名|フリガナ)|姓|名`,
    ],
    [
      'address',
      `(?<!(?:ip|ipv4|ipv6|mac|remote|local|server|host|bind|listen|memory|web|wallet|contract) )${anyOf('address addr adresse direccion indirizzo endereco')}(?: ?line)?|` +
        `${anyOf('street(?:.?(?:name|address|number))? house.?(?:number|no) city town zip(?:.?code)? post(?:al)?.?code')}|` +
        `${anyOf('\\w*anschrift (?:liefer|rechnungs)adresse strasse hausnummer plz postleitzahl ort wohnort stadt rue ville code.postal calle ciudad')}|.*(?:住所|郵便番号)`,
    ],
  ] as const
).map(([kind, ending]) => [kind, new RegExp(`(?:^| )(?:${ending})(?:e?s)?(?: ?\\d)?$`)] as const);

const OF_PERSON = new RegExp(`(?:^| )${PERSON}[sn]?$`);
const ANY_NAME = /^(?:(?:display )?names?|nom|nombre|nome|naam)$/;
/** An owner that does not say what it is. */
const ANYTHING = /^.{0,2}$|(?:^| )(?:row|record|entry|data|body|value|param|arg|input|result|excluded|new|old)s?$/;
/** The parts of an address, or of a name, that tell nobody apart. */
const IMPERSONAL = /(?:^| )(?:id|uuid|type|kind|status|country(?: code)?|state|at|date|family|port)$/;
const NAME_WORD = String.raw`(?:\p{Lu}|\p{Lo})[\p{L}\p{M}'’.-]{0,30}`;
/** Two to five words with capitals, and words such as "van" between them. */
export const FULL_NAME = String.raw`${NAME_WORD}(?:,?[ 　](?:\p{Ll}{1,3} ){0,2}${NAME_WORD}){1,4}`;
const LIKE_A_NAME = new RegExp(String.raw`^(?:${FULL_NAME}|[\p{sc=Han}\p{sc=Hangul}]{2,4})$`, 'u');
const NO_VALUE =
  /^(?:null|undefined|none|n\/?a|unknown|true|false|required|invalid|missing|string|ok|failed|success)$/i;

/** What a value must have to be of the kind that its field says. `email: "is not valid"` is no address. */
const PLAUSIBLE: Readonly<Record<Exclude<Kind, 'ip'>, RegExp>> = {
  email: /^(?!.{100})(?:\S+ ?){0,2}\S(?:@|\.\p{L}|\(at\))/u,
  phone: /^(?!\d{4}-\d\d-\d\d)(?:\D{0,8}\d){5}/,
  card: /^(?:[\s*xX.-]*\d){8}/,
  account: /^(?:\D{0,8}\d){5}/,
  user: /^(?!\/|\d{4}-\d\d-)\S*\p{L}\S*$/u,
  name: /\p{L}/u,
  // Node's errors have an IP address or a socket's path as their `address`.
  address: /^(?!(?:\d+\.){3}\d|[\da-f]*:[\da-f]*:|\/|\\\\|0x|localhost|\w+:\/\/|\S+@\S+$|\S+\.zip$).*[\p{L}\d]/su,
};

interface Meaning {
  readonly kind: keyof typeof PLAUSIBLE | undefined;
  readonly words: string;
  /** The words of the part before the last: `customers` in `customers[i].name`. */
  readonly qualifier: string | undefined;
}

const meanings = new BoundedCache<Meaning>((name) => {
  const parts = name
    .replace(/\[\w{0,2}\]|\[\d+\]|::.*/g, '')
    .split(/[.[(]/)
    .map(wordsOf);
  const words = parts.at(-1) ?? '';
  return { kind: FIELDS.find(([, ending]) => ending.test(words))?.[0], words, qualifier: parts.at(-2) };
});

function wordsOf(name: string): string {
  const spaced = name.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').toLowerCase();
  const plain = spaced
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
    .normalize()
    .replaceAll('ß', 'ss');
  return plain.replace(/[^\p{L}\d]+/gu, ' ').trim();
}

export function isLikeAName(text: string): boolean {
  return LIKE_A_NAME.test(text);
}

/** The kind of personal data that this value plainly is, going by where it stands. */
export function kindOfField({ name, owner = '', beside = [] }: Label, value: string): Kind | undefined {
  const { kind, words, qualifier } = meanings.get(name);
  // An alias such as `c` says less than the table.
  const holder = meanings.get(qualifier === undefined || ANYTHING.test(qualifier) ? owner : qualifier);
  let found = kind;
  if (!found && ANY_NAME.test(words)) {
    const isOfPerson = OF_PERSON.test(holder.words) || beside.some((other) => meanings.get(other).kind);
    if (isOfPerson || (ANYTHING.test(holder.words) && isLikeAName(value))) found = 'name';
  }
  if (!found && OF_PERSON.test(words) && isLikeAName(value)) found = 'name';
  if (!found && !IMPERSONAL.test(words)) found = holder.kind;
  if (!found && holder.words === 'name' && /^(?:first|middle|last|given|family)$/.test(words)) found = 'name';
  return found && PLAUSIBLE[found].test(value) && !NO_VALUE.test(value) ? found : undefined;
}
