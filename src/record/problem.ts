import type { Fields } from './record.js';

/** TraceLog's own messages, by name. Their texts are in the package's `messages/`. */
export const TLG = {
  fileMissing: 'TLG00001W',
  fileUnreadable: 'TLG00002W',
  fileTooLarge: 'TLG00003W',
  savedAsText: 'TLG00004W',
  unknownKey: 'TLG00005W',
  notASetting: 'TLG00006W',
  badValue: 'TLG00007W',
  misspelledValue: 'TLG00008W',
  duplicateKey: 'TLG00009W',
  probeIncomplete: 'TLG00010W',
  ruleUnmatched: 'TLG00011W',
  ruleWithoutSections: 'TLG00012W',
  settingsChanged: 'TLG00013I',
  halfWritten: 'TLG00014W',
  badEscape: 'TLG00015W',
  moreProblems: 'TLG00016W',
  badLocaleOption: 'TLG00017W',
  undecodable: 'TLG00018W',
  redactTakesNames: 'TLG00019W',
  badJson: 'TLG00020W',
  malformedId: 'TLG00021W',
  notText: 'TLG00022W',
  notALocale: 'TLG00023W',
  missingTranslation: 'TLG00024W',
  placeholdersDiffer: 'TLG00025W',
  unknownFormat: 'TLG00026W',
  whenWithoutVariable: 'TLG00027W',
  whenNeverTrue: 'TLG00028I',
  escaped: 'TLG00030E',
  uncaught: 'TLG00031F',
  uncaughtHandled: 'TLG00032E',
  onFatalFailed: 'TLG00033E',
  javaArgument: 'TLG00034W',
  javaApostrophe: 'TLG00035W',
  cannotWrite: 'TLG00040E',
  resumed: 'TLG00041W',
  fileReplaced: 'TLG00042W',
  unsafeDirectory: 'TLG00043W',
  pruneFailed: 'TLG00044W',
  sqlDone: 'TLG00050I',
  sqlFailed: 'TLG00051E',
  sqlFailedAsExpected: 'TLG00052I',
  probeFailed: 'TLG00060W',
  probeTimedOut: 'TLG00061W',
  sqlProbeRefused: 'TLG00062W',
  commandProbeRefused: 'TLG00063W',
  tooManyProbes: 'TLG00064W',
  destinationFailed: 'TLG00070W',
  destinationStalled: 'TLG00071W',
  unhandledRejection: 'TLG00080E',
  stateExact: 'TLG00081I',
  stateRecent: 'TLG00082I',
  heapNearLimit: 'TLG00083W',
  stateOfWork: 'TLG00084I',
  stateOfStatement: 'TLG00085I',
  stateOfPool: 'TLG00086I',
  stateLeftOut: 'TLG00087I',
  slowStatement: 'TLG00088W',
  slowPool: 'TLG00089W',
  slowAndBlocking: 'TLG00090W',
  blocked: 'TLG00091W',
  blockedOutside: 'TLG00092W',
  noWatchdog: 'TLG00093W',
  diagnosisRefused: 'TLG00199W',
  reported: 'TLG00200E',
  reportedAsWarning: 'TLG00201W',
  reportedAgain: 'TLG00202I',
  printed: 'TLG00203I',
  driverLoaded: 'TLG00204I',
  serverVersion: 'TLG00205I',
  notAttached: 'TLG00206W',
  exitedWithFailure: 'TLG00207E',
  exitedAfterError: 'TLG00208E',
  reportedOneOf: 'TLG00209E',
  handled: 'TLG00220I',
  notRewritten: 'TLG00221I',
  requestDone: 'TLG00210I',
  requestFailed: 'TLG00211E',
  requestFailedWithError: 'TLG00212E',
  requestFailedAsLogged: 'TLG00213I',
  callAnswered: 'TLG00214I',
  callFailed: 'TLG00215I',
  requestFailedAfterError: 'TLG00216E',
} as const;

/** Something that TraceLog itself has to say, not yet put into any locale. */
export interface Problem {
  readonly id: (typeof TLG)[keyof typeof TLG];
  readonly vars: Fields;
}

/** The text of anything that was thrown. Never throws itself. */
export function causeOf(error: unknown): string {
  try {
    const message = (error as { message?: unknown } | null | undefined)?.message;
    return typeof message === 'string' && message !== '' ? message : String(error);
  } catch {
    return 'unknown error';
  }
}

/** The `code` of a system or driver error, such as `ENOENT` or `23503`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}
