import { ruleKey } from './rule.js';

/** A properties file that changes nothing as it stands, and explains every key. It begins with the `current` lines. */
export function starterFile(sections: readonly string[], current: readonly string[]): string {
  const names = sections.length > 0 ? sections : ['Import', 'Import.Load'];
  const deepest = ruleKey(names.findLast((name) => name.includes('.')) ?? (names[0] as string));
  const head = `
# --- The customer's settings --------------------------------------------------
# Change these here, and not in the examples below.
${current.join('\n')}
`;
  return `# TraceLog settings. A line that starts with # does nothing: remove the # to switch it on.
# A running program picks up a change within two seconds. Test this file with: tracelog check <file>
${current.length > 0 ? head : ''}
# --- How much is logged -------------------------------------------------------
# 0  errors and notes    1  adds trace    2  adds debug, and runs probes
# A line covers its section and all below it. The most exact line wins.
${current.length > 0 ? '#' : ''}trace.* = 0

# ${sections.length > 0 ? "This program's sections:" : 'Examples. "tracelog toc <log>" lists the real section names.'}
${names.map((name) => `#${ruleKey(name)} = 1`).join('\n')}

# Only while a variable has one of these values. An error in the log shows the variables' names.
#${deepest} = 2 when yourVariable=4711,4712

# How many unlogged trace and debug lines an error carries.
#trail.size = 50

# --- Languages and screen -----------------------------------------------------
# The user's language, and the one in which "tracelog view" shows the log.
#locale.user = fr
#locale.support = en

# What the user sees on screen: F, E, W, I (each with all worse ones) or off.
#console = E

# --- Log files ----------------------------------------------------------------
# A relative path starts from this file. Unless you say so here, nothing is ever deleted.
#log.dir = logs
#log.keepDays = 14
#log.keepSize = 2GB
#log.maxFileSize = 100MB
#log.compress = true

# Write every line at once. Slower; for a program that is killed without warning.
#log.sync = true

# A readable copy beside the log.
#text.file = logs/readable.txt
#text.severities = W

# --- Hangs --------------------------------------------------------------------
# Warn of an SQL statement, or a wait for a connection, that lasts this long. "off" for never.
#sql.slow = 60s

# Log where the program is when it has computed or blocked for this long without a pause.
#watchdog = 30s

# --- Leaving things out -------------------------------------------------------
# Messages that are not to be logged.
#suppress = ORD00007W

# Names whose values must not be logged. Passwords, secrets, tokens and API keys never are.
#redact = iban, *card*

# Keep the values bound to SQL statements out of the log.
#sql.values = false

# --- Diagnosis ----------------------------------------------------------------
# After an SQL error, ask the database which row caused it. "true" needs a program that allows probes.
#diagnose = true
#diagnose.time = 5s
# "false": set no savepoints in PostgreSQL transactions. Rows that a failed one wrote can then not be searched.
#diagnose.savepoints = true

# --- Programs that are started by "tracelog run" -------------------------------
# What is traced there. A change takes effect at the next start.
#attach = sql, http, console, locals

# The files whose local variables an error shows. By default the program's own, without its dependencies.
#locals.include = src, node_modules/csv-parse
#locals.exclude = *.generated.js

# --- Probes -------------------------------------------------------------------
# A read-only query, run when its section is at level 2, if the program allows probes.
#probe.customer.in = ${deepest.slice('trace.'.length)}
#probe.customer.on = error
#probe.customer.sql = SELECT * FROM customers WHERE id = {{yourVariable}}
`;
}
