import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { Redactor } from '../../src/secrets/redactor.js';
import { errorsOf, Sandbox, textsOf } from '../support/sandbox.js';
import { leaksOf } from './leaks.js';

const redactor = new Redactor(['iban', '*card*']);

test('names are hidden whatever their case and separators', () => {
  const hidden = [
    'password',
    'DB_PASSWORD',
    'apiKey',
    'x-api-key',
    'accessToken',
    'Authorization',
    'client_secret',
    'SECRET_KEY_BASE',
    'authorizationHeader',
    'IBAN',
    'creditCardNo',
    'user.password',
  ];
  expect(hidden.filter((name) => !redactor.hides(name))).toEqual([]);
  expect(['tokenCount', 'secretary', 'key', 'orderId'].filter((name) => redactor.hides(name))).toEqual([]);
});

test.each([
  ['postgres://app:hunter2@db/orders', 'postgres://app:[redacted]@db/orders'],
  ['postgres://app:p@ss/w:rd@db/orders', 'postgres://app:[redacted]@db/orders'],
  ['redis://:1234@cache', 'redis://:[redacted]@cache'],
  ['Server=db;Password=hunter2;User=app', 'Server=db;Password=[redacted];User=app'],
  ['GET /a?api_key=abc&page=2', 'GET /a?api_key=[redacted]&page=2'],
  ['Authorization: Bearer abc.def next', 'Authorization: [redacted]'],
  ['Cookie: a=1; session=abc\nHost: shop', 'Cookie: [redacted]\nHost: shop'],
  ['card=4111 1111 1111 1111 was refused', 'card=[redacted] was refused'],
  ['{"credentials":{"user":"u","pw":"abc"}}', '{"credentials":[redacted]'],
  ['user[password]=abc&n=1', 'user[password]=[redacted]&n=1'],
  ['API key: abc', 'API key: [redacted]'],
  ['{"password": "two \\" words", "n": 1}', '{"password": "[redacted]", "n": 1}'],
  ["SET secret = 'two words'", "SET secret = '[redacted]'"],
  ['Key (iban)=(DE89 3704) already exists.', 'Key (iban)=([redacted]) already exists.'],
  ['credit_card: 4111', 'credit_card: [redacted]'],
])('%s loses its secret', (text, expected) => {
  expect(redactor.scrub(text)).toBe(expected);
});

test.each([
  'http://shop.example:8080/a@b',
  'at 12:30, total=5',
  'The password is wrong',
  'SET password = $1, token = ?',
])('%s stays as it is', (text) => {
  expect(redactor.scrub(text)).toBe(text);
});

test("no secret reaches the file, or any locale's rendering", async () => {
  const box = new Sandbox({
    'messages/en.properties': 'APP00001E = Login with {{password}} and {{user.token}}',
    'messages/fr.properties': 'APP00001E = Connexion avec {{password, number}} et {{iban}}',
  });
  const records = await box.trace('redact = iban\ntrace.Loud = 2', async (log) => {
    for (const name of ['Loud', 'Quiet']) {
      log.newTask(name);
      log.addVar('iban', 'SECRET');
      log.addVar('user', {
        token: 'SECRET',
        deep: [{ apiKey: 'SECRET' }],
        map: new Map([['secret', 'SECRET']]),
        raw: ['Cookie', 'SECRET'],
        header: { name: 'Authorization', value: 'SECRET' },
      });
      for (let turn = 0; turn < 3; turn++) {
        log.logTrace('{{iban}} {{user.token}} {{password}} {{url}}', {
          password: 'SECRET',
          url: 'mysql://a:SECRET@db',
        });
        log.logTrace('Connecting with password=SECRET');
      }
      await log.debugCode('state', () => ({ password: 'SECRET' }));
      const error = Object.assign(new Error('cannot reach amqp://a:SECRET@mq'), {
        config: { headers: { Authorization: 'SECRET' } },
      });
      log.logError('APP00001E', { password: 'SECRET' }, error);
    }
  });
  expect(errorsOf(records)[1]).toMatchObject({ msg: 'Login with [redacted] and [redacted]', trail: { length: 6 } });
  expect(JSON.stringify(records)).not.toContain('SECRET');
  expect(box.cli('view', 'logs/app', '-l', 'fr').stdout).toContain('Connexion avec [redacted] et [redacted]');
});

test('a variable that the text itself labels as a secret is redacted, whatever its name', async () => {
  const box = new Sandbox({ 'messages/de.properties': 'APP00001I = password: {{value}} für {{user}}' });
  const records = await box.trace('trace.* = 1', (log) => {
    for (const text of ['APP00001I', 'token={{value}}', 'db://{{user}}:{{value}}@host']) {
      for (const call of ['logTrace', 'logTrace', 'logTrace', 'logDebug', 'logError'])
        log[call](text, { value: 'SECRET', user: 'ann' });
    }
  });
  expect(records.filter(({ kind }) => kind === 'message').map(({ vars }) => vars)).toEqual(
    Array(3).fill({ value: '[redacted]', user: 'ann' }),
  );
  expect(JSON.stringify(records)).not.toContain('SECRET');
});

test.each([
  ['backup --user mira --password X1 --all', 'backup --user mira --password [redacted] --all'],
  ['backup --password=X1&2;3 --all', 'backup --password=[redacted] --all'],
  ['backup --db-password "X1 X2" --all', 'backup --db-password "[redacted]" --all'],
  ["backup --token 'X1'\\''X2 X3' --all", "backup --token '[redacted]' --all"],
  ['backup --token="X1 X2" --all', 'backup --token=[redacted] --all'],
  ['backup "--token=X1 X2" --all', 'backup "--token=[redacted]" --all'],
  ['backup --token X1\\ X2 --all', 'backup --token [redacted] --all'],
  ['backup --token ,[X1 --all', 'backup --token [redacted] --all'],
  ['backup --token \\\n  X1 --all', 'backup --token \\\n  [redacted] --all'],
  ['backup --iban DE89', 'backup --iban [redacted]'],
  ['"backup --token \\"X1 X2\\" --all"', '"backup --token \\"[redacted]\\" --all"'],
  ['["backup","--token","X1 X2","--all"]', '["backup","--token","[redacted]","--all"]'],
  ["[ 'backup', '--token', 'X1' ]", "[ 'backup', '--token', '[redacted]' ]"],
  ['java -Dpassword=X1 -jar a.jar', 'java -Dpassword=[redacted] -jar a.jar'],
  ['openssl enc -pass pass:X1 -in a', 'openssl enc -pass [redacted] -in a'],
  ['curl -sS -u mira:X1 http://shop', 'curl -sS -u mira:[redacted] http://shop'],
  ['curl --user "mira:X1 X2" -v', 'curl --user "mira:[redacted]" -v'],
  ['/usr/bin/mysql -uroot -pX1 -P3306 shop', '/usr/bin/mysql -uroot -p[redacted] -P3306 shop'],
  ["mysqldump -p'X1 X2' shop", 'mysqldump -p[redacted] shop'],
  ['docker login -u mira -p X1 registry', 'docker login -u mira -p [redacted] registry'],
  ['smbclient -U mira%X1 //files', 'smbclient -U mira%[redacted] //files'],
  ['sqlplus mira/X1@orders', 'sqlplus mira/[redacted]'],
  ['PGPASSWORD=X1 psql -p 5432', 'PGPASSWORD=[redacted] psql -p 5432'],
  ['DB_PASS=X1 ./load', 'DB_PASS=[redacted] ./load'],
  ['\u001b[1mpassword\u001b[0m: \u001b[32mX1\u001b[39m ok', 'password: [redacted] ok'],
  ['\u001b[01;31m\u001b[Kpass\u001b[m\u001b[Kword=X1', 'password=[redacted]'],
  ['"\\u001b[36m--token\\u001b[0m X1 ok"', '"--token [redacted] ok"'],
  ['db://app:\u001b[2mX1\u001b[0m@db', 'db://app:[redacted]@db'],
  ['<wsse:Password Type="text">X1 X2</wsse:Password>', '<wsse:Password Type="text">[redacted]</wsse:Password>'],
  ['form-data; name="token"\r\n\r\nX1\r\n--', 'form-data; name="token"\r\n\r\n[redacted]\r\n--'],
  ['user%5Bpassword%5D=X1&n=1', 'user%5Bpassword%5D=[redacted]&n=1'],
  ['Login failed for password: hunter2', 'Login failed for password: [redacted]'],
  ['token: abc123 expired', 'token: [redacted] expired'],
  ['password: EXAMPLE', 'password: [redacted]'],
  ['password: invalid!9', 'password: [redacted]'],
  ['password=expired', 'password=[redacted]'],
  ['Cannot refresh token: invalid token: X1', 'Cannot refresh token: invalid token: [redacted]'],
])('%j loses its secret and no more, also when scrubbed twice', (text, expected) => {
  expect([redactor.scrub(text), redactor.scrub(expected)]).toEqual([expected, expected]);
});

test.each([
  'mkdir -p out && ssh -p 22 host',
  'mysql -u root -p shop',
  'docker run -u 1000:1000 -p 80:80 shop',
  'pg_dump --no-password shop',
  'backup --password --all',
  'error: --token is required',
  "required option '--token <value>' not specified",
  '\u001b[31mfailed\u001b[0m: 3 tokens',
  'usage: login <user> <password>, then wait',
])('%j holds no secret, and stays as it is', (text) => {
  expect(redactor.scrub(text)).toBe(text);
});

test.each([
  'ECONNRESET',
  'ENOENT: no such file or directory',
  'connect ECONNREFUSED 127.0.0.1:1',
  'getaddrinfo ENOTFOUND login.example',
  'jwt expired',
  'invalid_grant',
  'Request failed with status code 401',
  '401 Unauthorized',
  'TypeError: fetch failed',
  'socket hang up',
  'ERR_TLS_CERT_ALTNAME_INVALID',
])('%s is a cause, and is kept after a label', (cause) => {
  const text = `Cannot refresh token: ${cause}`;
  expect([redactor.isCause(cause), redactor.scrub(text)]).toEqual([true, text]);
});

test('an error is a cause, and what may be a secret is not', () => {
  const values = [new Error('x'), 'hunter2', 'EXAMPLE', 'no way home', 'Bearer abc', 'error42', '', 1234, {}, null];
  expect(values.filter((value) => redactor.isCause(value))).toEqual([values[0]]);
});

test("a failed command's secrets are in no part of its error", async () => {
  const records = await new Sandbox().trace('', (log) => {
    const echo = ['-e', 'console.error(process.argv.join(" ")); process.exit(1)', '--', '--password', 'PRIVATE'];
    const commands = [
      () => execFileSync(process.execPath, echo, { stdio: 'pipe' }),
      () => execFileSync('./absent/mysql', ['-u', 'root', '-pPRIVATE']),
      () => execFileSync('./absent/curl', ['-u', 'mira:PRIVATE', '--token=PRIVATE PRIVATE']),
    ];
    for (const command of commands) expect(() => log.newTask('Backup', command)).toThrow();
  });
  const [echoed, mysql, curl] = errorsOf(records).map(({ err }) => err);
  expect(echoed.stderr.text).toContain('--password [redacted]');
  expect(mysql.spawnargs).toEqual(['-u', 'root', '-p[redacted]']);
  expect(curl.spawnargs).toEqual(['-u', 'mira:[redacted]', '--token=[redacted]']);
  expect(leaksOf('PRIVATE', records)).toEqual([]);
});

test('after a label in the text, a variable is shown if it is a cause', async () => {
  const records = await new Sandbox().trace('trace.* = 1', (log) => {
    for (const reason of ['ECONNRESET', 'hunter2', 'ECONNRESET'])
      for (const call of ['logTrace', 'logError']) log[call]('Cannot refresh token: {{reason}}', { reason });
    log.logError('Authorization: {{scheme}} hunter2', { scheme: 'Bearer' });
  });
  const shown = ['ECONNRESET', '[redacted]', 'ECONNRESET'].flatMap((it) =>
    Array(2).fill(`Cannot refresh token: ${it}`),
  );
  expect(textsOf(records)).toEqual([...shown, 'Authorization: [redacted]']);
  expect(JSON.stringify(records)).not.toContain('hunter2');
});
