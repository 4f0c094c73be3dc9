import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { cli, scratch } from '../support/cli.js';

const HOSTILE = '</script><img src=x onerror="document.title=1"><!--';
const executablePath = process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
const args = ['--disable-background-networking', '--disable-component-update', '--disable-quic'];
const browser = await chromium.launch({ executablePath, args });
afterAll(() => browser.close());

/** Opens the report of a command. When the test ends, the page must have logged nothing and asked for nothing. */
async function open(command, { stdin, colorScheme } = {}) {
  const path = scratch().file('report.html');
  expect((await cli(`${command} --report ${path}`, { stdin })).status).toBe(0);
  const page = await browser.newPage({ colorScheme });
  const url = pathToFileURL(path).href;
  const noise = [];
  page.on('console', (message) => noise.push(message.text())).on('pageerror', (error) => noise.push(error));
  page.on('request', (request) => request.url() === url || noise.push(request.url()));
  onTestFinished(() => expect(noise).toEqual([]));
  await page.goto(url);
  const countInk = (selector) => {
    const canvas = document.querySelector(selector);
    // From a copy, because the browser logs a hint about a canvas that is read again and again.
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
    copy.drawImage(canvas, 0, 0);
    return copy
      .getImageData(0, 0, canvas.width, canvas.height)
      .data.filter((byte, index) => index % 4 === 3 && byte > 0).length;
  };
  const [section] = JSON.parse(await page.textContent('#sections'));
  return { page, path, section, ink: (selector = 'canvas') => page.evaluate(countInk, selector) };
}

test.each(['light', 'dark'])('a replay draws its stall in %s, and the slider steps through it', async (colorScheme) => {
  const { page, ink } = await open('replay examples/scenarios/eight-workers.json', { colorScheme });
  expect(await page.textContent('#verdict')).toMatch('Stall: Window [10:11:21, 10:11:24) is waiting for worker 7');
  expect(await page.textContent('.marked')).toMatch('worker 7');
  const inkAtEnd = await ink();
  await page.locator('input[type=range]').fill('2');
  expect(await page.textContent('output')).toBe('Step 2: a at 10:11:32');
  expect(await page.locator('.marked').count()).toBe(5);
  await expect.poll(ink).toBeLessThan(inkAtEnd * 0.7);
});

test('hostile keys and names stay text', async () => {
  const scenario = {
    name: HOSTILE,
    description: HOSTILE,
    window: { type: 'tumbling', size: 10 },
    steps: [{ key: HOSTILE, time: 1 }],
  };
  const { page } = await open(`replay ${scratch({ 'a.json': JSON.stringify(scenario) }).file('a.json')}`);
  expect([await page.textContent('h1'), await page.textContent('output')]).toEqual([
    expect.stringContaining(HOSTILE),
    expect.stringContaining(HOSTILE),
  ]);
  expect(await page.locator('img').count()).toBe(0);
});

test('a short run shows every record, the late one, and when its windows fired', async () => {
  const stdin = [1, 12, 3, 25, 26].map((at) => `${JSON.stringify({ key: HOSTILE, at })}\n`).join('');
  const { section, ink } = await open('run --key key --time at --window 10ms --parallelism 2', { stdin });
  expect(section.records.filter(({ isLate }) => isLate)).toEqual([
    { arrival: 2, timeMs: 3, key: HOSTILE, isLate: true, lagMs: 9, channel: 0 },
  ]);
  expect(section.rises).toEqual([
    [0, 0],
    [1, 11],
    [3, 24],
    [4, 25],
  ]);
  expect(section.windows.map(({ firedAt }) => firedAt)).toEqual([1, 3, 4]);
  expect(await ink('#timeline canvas')).toBeGreaterThan(10_000);
});

/** The pixels of a canvas that have a colour of the page's style. */
function findColour([selector, name]) {
  const canvas = document.querySelector(selector);
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
  copy.fillStyle = getComputedStyle(document.documentElement).getPropertyValue(name);
  copy.fillRect(0, 0, 1, 1);
  copy.drawImage(canvas, 0, 0);
  const pixels = new Uint32Array(copy.getImageData(0, 0, canvas.width, canvas.height).data.buffer);
  const indexes = [...pixels.keys()].filter((index) => index > 0 && pixels[index] === pixels[0]);
  return indexes.map((index) => ({ x: index % canvas.width, y: Math.floor(index / canvas.width) }));
}

test.each(['light', 'dark'])(
  'a run leads with its losses in %s, and marks them above the bound',
  async (colorScheme) => {
    const times = [10_000, 12_000, 11_990, 9000, 15_000];
    const stdin = times.map((at) => `${JSON.stringify({ key: at === 9000 ? HOSTILE : 'a', at })}\n`).join('');
    const command = 'run --key key --time at --time-unit ms --window 1s --out-of-orderness 100ms';
    const { page } = await open(command, { stdin, colorScheme });
    expect(await page.textContent('#verdict.troubled .headline')).toBe('Of 5 records, 1 was late (20 %).');
    expect(await page.locator('#verdict code').allTextContents()).toEqual([
      '--late FILE',
      '--out-of-orderness 3s',
      '--complete',
    ]);
    expect(await page.locator('#late-by-key td').allTextContents()).toEqual([HOSTILE, '1', '', '3s']);
    expect(await page.locator('#late-by-channel td').allTextContents()).toEqual(['stdin', '1', '20 % of 5', '3s']);
    expect(await page.locator('img').count()).toBe(0);

    const [lags, timeline] = await Promise.all(['#lags', '#timeline'].map((id) => page.locator(id).boundingBox()));
    expect(lags.y).toBeLessThan(timeline.y);
    const heightsOf = async (name) => (await page.evaluate(findColour, ['#lags canvas', name])).map(({ y }) => -y);
    const [late, bound, others] = await Promise.all(['--warning', '--text', '--record'].map(heightsOf));
    expect([late, bound, others].map(({ length }) => length > 0)).toEqual([true, true, true]);
    expect(Math.min(...late)).toBeGreaterThan(Math.max(...bound));
    expect(Math.min(...bound)).toBeGreaterThan(Math.max(...others));

    const [cross] = await page.evaluate(findColour, ['#lags canvas', '--warning']);
    await page.mouse.move(lags.x + cross.x, lags.y + cross.y);
    expect(await page.getAttribute('#lags .u-over', 'title')).toBe(`${HOSTILE} at 00:00:09 on stdin, lag 3s, late`);
  },
);

test('a run that has lost nothing says so, and has no table of late records', async () => {
  const { page, ink } = await open('run --time at --time-unit ms --window 1s', { stdin: 'at\n1000\n2000\n' });
  expect(await page.textContent('#verdict')).toBe('Nothing was lost: 2 records read, none late and none rejected.');
  expect(await page.locator('.troubled, .late-table').count()).toBe(0);
  expect(await ink('#lags canvas')).toBeGreaterThan(1000);
});

test('a long run is sampled, and its stall is shaded with the cause', async () => {
  const stdin = `key,at\n${Array.from({ length: 300_000 }, (_, at) => `a,${at}\n`).join('')}`;
  const { page, path } = await open('run --key key --time at --window 10s --partition hash --parallelism 2', { stdin });
  expect(await page.textContent('#verdict')).toMatch(/Stall: .* waited for worker \d, which had no record/);
  expect(statSync(path).size).toBeLessThan(500_000);
});

test('an empty run and a profile draw too', async () => {
  expect(await (await open('run --time at --window 1s', { stdin: 'at\n' })).page.textContent('.summary')).toMatch(
    '0 read',
  );
  const { page, ink } = await open('profile --time at', { stdin: 'at\n1000\n5000\n3500\n' });
  expect([await page.textContent('.marked'), (await ink()) > 1000]).toEqual([
    expect.stringContaining('recommended'),
    true,
  ]);
});
