// Sessions that Microsoft's client of the Debug Adapter Protocol drives.
// usage: npm ci --prefix tests/dap && node tests/dap/session.js RUNDOS
'use strict';

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { test } = require('node:test');
const { DebugClient } = require('@vscode/debugadapter-testsupport');

const rundos = path.resolve(process.argv[2]);
const symbols = path.join(__dirname, '../symbols');
const [adapter] = require('../../editors/vscode/package.json').contributes.debuggers;
const thread = { threadId: 1 };

// A directory with LEDGER.EXE and its source, and a client that has started rundos as VS Code would.
async function session(t, assembly) {
  const directory = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'dap')));
  const file = (name) => path.join(directory, name);
  execFileSync('nasm', ['-DBORLAND=3', '-o', file('ledger.exe'), 'ledger.asm'], { cwd: symbols });
  fs.copyFileSync(path.join(symbols, 'ledger.c'), file('ledger.c'));
  if (assembly) {
    fs.writeFileSync(file('p.asm'), `org 100h\n${assembly}`);
    execFileSync('nasm', ['-o', file('p.com'), file('p.asm')]);
  }
  const client = new DebugClient(rundos, adapter.args[0], adapter.type, {}, true);
  client.defaultTimeout = 60000;
  const output = { stdout: '', stderr: '', console: '' };
  client.on('output', ({ body }) => (output[body.category] += body.output));
  await client.start();
  t.after(() => client.stop().finally(() => fs.rmSync(directory, { recursive: true })));

  const ask = async (command, args) => (await client.send(command, args)).body;
  const until = async (event, command, args = thread) =>
    (await Promise.all([client.waitForEvent(event), client.send(command, args)]))[0].body;
  const frames = async () => (await ask('stackTrace', thread)).stackFrames;
  const open = async ({ variablesReference }) => {
    const { variables } = await ask('variables', { variablesReference });
    return Object.fromEntries(variables.map((variable) => [variable.name, variable]));
  };
  return {
    client, file, output, ask, until, frames, open,
    launch: async (args) => {
      await client.initializeRequest();
      await until('initialized', 'launch', args);
    },
    // Where the machine is after a move, as `function:line`.
    move: async (command, args) => {
      await until('stopped', command, { ...thread, ...args });
      const [top] = await frames();
      return `${top.name}:${top.line}`;
    },
    watch: async (expression, frameId, context = 'watch') =>
      (await ask('evaluate', { expression, frameId, context })).result,
  };
}

test('a breakpoint, frames, variables and watches', async (t) => {
  const { client, file, ask, frames, open, watch } = await session(t);
  await client.hitBreakpoint({ program: file('ledger.exe') }, { path: file('ledger.c'), line: 18 });
  const [total, main] = await frames();
  assert.deepEqual([total.name, main.name, main.line], ['total', 'main', 26]);

  const { scopes } = await ask('scopes', { frameId: total.id });
  assert.deepEqual(scopes.map((scope) => scope.name), ['Locals', 'Globals', 'Registers']);
  const locals = await open(scopes[0]);
  assert.deepEqual([locals.sum.value, locals.sum.type], ['3', 'long']);
  const next = await open((await open(locals.e)).next);
  assert.deepEqual([next.name.value, next.amount.value], ['"pay"', '70000']);
  assert.equal(next.next.variablesReference, 0);
  assert.equal(await watch(next.amount.evaluateName, total.id), '70000');
  const { book } = await open(scopes[1]);
  const page = await ask('variables', { ...book, filter: 'indexed', start: 1, count: 1 });
  assert.deepEqual(page.variables.map((element) => element.name), ['[1]']);
  assert.match((await open(scopes[2])).AX.value, /^0x0003$/);

  assert.equal(await watch('distant->amount + 10', main.id), '70010');
  assert.equal(await watch('total(&local)', main.id), '70003');
  await assert.rejects(watch('distant', total.id), /no variable `distant`/);
  assert.equal((await ask('setVariable', { ...scopes[0], name: 'sum', value: '10' })).value, '10');
  assert.equal(await watch('sum', total.id, 'repl'), '10');
  assert.match(await watch('bt', total.id, 'repl'), /^#0 .*total/);
});

test('conditions, log points, and steps both ways', async (t) => {
  const { file, output, ask, until, launch, move, watch } = await session(t);
  await launch({ program: 'ledger.exe', cwd: file(''), stopOnEntry: true });
  const wanted = [
    { line: 7, condition: 'kind == 12' },
    { line: 12, logMessage: 'tax of {sum}' },
    { line: 14 },
    { line: 19, condition: '1 +' },
    { line: 99 },
  ];
  const source = { path: file('ledger.c') };
  const { breakpoints } = await ask('setBreakpoints', { source, breakpoints: wanted });
  assert.deepEqual(breakpoints.map((it) => it.verified && it.line), [7, 12, 17, false, false]);
  assert.equal(await move('configurationDone'), 'main:24');
  assert.equal(await move('next'), 'main:25');
  assert.equal(await move('continue'), 'total:17');
  assert.equal(await move('stepOut'), 'main:26');
  assert.equal(await move('next'), 'main:27');
  assert.equal(await move('stepIn'), 'fee:7');
  assert.equal(await move('continue'), 'fee:7');
  assert.deepEqual([await watch('kind'), output.console], ['12', 'tax of 6\n']);
  assert.equal(await move('stepBack'), 'main:29');
  assert.equal(await move('stepBack'), 'main:28');
  assert.equal(await move('reverseContinue'), 'total:17');
  await ask('setBreakpoints', { source, breakpoints: [] });
  assert.deepEqual(await until('exited', 'continue'), { exitCode: 17 });
});

test('disassembly, memory, and breakpoints on instructions and data', async (t) => {
  const { file, ask, until, frames, launch, move, watch } = await session(t);
  await launch({ program: file('ledger.exe') });
  await ask('setFunctionBreakpoints', { breakpoints: [{ name: 'total' }] });
  assert.equal((await until('stopped', 'configurationDone')).reason, 'function breakpoint');
  const memoryReference = (await frames())[0].instructionPointerReference;
  const range = { memoryReference, instructionOffset: -100, instructionCount: 103 };
  const code = (await ask('disassemble', range)).instructions.slice(97);
  assert.deepEqual(code.slice(0, 4).map((it) => it.instruction), [
    'push bp', 'mov bp,sp', 'sub sp,4', 'mov bx,[bp+4] <e>',
  ]);
  assert.deepEqual([code[3].address, code[3].line], [memoryReference, 17]);

  await ask('setInstructionBreakpoints', { breakpoints: [{ instructionReference: code[4].address }] });
  assert.equal((await until('stopped', 'continue')).reason, 'instruction breakpoint');
  await move('next', { granularity: 'instruction' });
  assert.equal((await frames())[0].instructionPointerReference, code[5].address);

  const { dataId } = await ask('dataBreakpointInfo', { name: 'sum' });
  await ask('setDataBreakpoints', { breakpoints: [{ dataId }] });
  assert.equal((await until('stopped', 'continue')).reason, 'data breakpoint');

  const book = await ask('evaluate', { expression: 'book' });
  const { data } = await ask('readMemory', { memoryReference: book.memoryReference, count: 3 });
  assert.equal(Buffer.from(data, 'base64').toString(), 'tea');
  await ask('writeMemory', { memoryReference: book.memoryReference, offset: 1, data: btoa('o') });
  assert.equal(await watch('book[0].name'), '"toa"');
});

test('output, typed input, a pause, and a fault, with no symbols', async (t) => {
  const { client, file, output, ask, until, launch, watch } = await session(t, `
      mov ah, 9
      mov dx, question
      int 21h
      mov ah, 1
      int 21h
      mov bl, 0
      div bl
    question: db 'Caf', 82h, '?', 13, 10, '$'`);
  await launch({ program: file('p.com'), options: ['--cpu', '386'] });
  await ask('configurationDone');
  while (!output.stdout.includes('\n')) await client.waitForEvent('output');
  assert.equal(output.stdout, 'Café?\n');
  assert.equal((await until('stopped', 'pause')).reason, 'pause');
  await ask('continue', thread);
  const stop = await until('stopped', 'evaluate', { expression: 'y', context: 'repl' });
  assert.equal(stop.reason, 'exception');
  assert.deepEqual([await watch('al'), await watch('ip'), output.stdout], ['121', '269', 'Café?\ny']);
  assert.deepEqual(await until('exited', 'continue'), { exitCode: 125 });
});

test('a launch that cannot start says why', async (t) => {
  for (const [args, cause] of [
    [{ program: 'absent' }, /absent: no such/],
    [{}, /no `program`/],
    [{ program: 'ledger', args: 'one' }, /expected a sequence/],
    [{ program: 'ledger', options: ['--gdb=0'] }, /cannot be used with/],
  ]) {
    const { client, file } = await session(t);
    await assert.rejects(client.launch({ cwd: file(''), ...args }), cause);
  }
});
