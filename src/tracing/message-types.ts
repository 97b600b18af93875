/** The program's message ids. It is empty until a file from `tracelog types` adds to it. */
// biome-ignore lint/suspicious/noEmptyInterface: generated declarations merge into it
export interface Messages {}

/** Capitals, digits and a severity letter: an id, or one with a digit too few or too many. */
type IsId<M> = M extends `${infer A}${infer B}${infer C}${infer Digits}${'F' | 'E' | 'W' | 'I'}`
  ? [`${A}${B}${C}`, Digits] extends [Uppercase<`${A}${B}${C}`>, `${Digit}${Digit}${Digit}${string}`]
    ? Digits extends `${string} ${string}`
      ? false
      : true
    : false
  : false;

type Digit = '0' | '1' | '2' | '3' | '4' | '5' | '6' | '7' | '8' | '9';

/** Any text, with the known ids offered by the editor. */
export type AnyMessage = keyof Messages | (string & {});

/** `M` itself, unless ids are declared and `M` looks like one that is not. */
export type Known<M> = [keyof Messages] extends [never]
  ? M
  : M extends keyof Messages
    ? M
    : IsId<M> extends true
      ? `${M & string} is not in the catalog`
      : M;

/** This type stands in each signature only so that the editor shows the message's text. */
export type TextOf<M> = M extends keyof Messages ? (Messages[M] extends { text: infer Text } ? Text : M) : M;

/** None is required, as the task may hold it, and others may be added. */
export type VarsOf<M> = M extends keyof Messages
  ? Messages[M] extends { vars: infer Vars }
    ? Vars | object
    : object
  : object;
