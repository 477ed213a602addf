// Run it with: crossgate run --clock manual -- npm test
const assert = require('node:assert/strict')
const { once } = require('node:events')
const { test } = require('node:test')
const { MendedSession } = require('./mends')
const { Oms } = require('./oms')
const { Order, averagePrice } = require('./order')

const { CROSSGATE_HOST, CROSSGATE_FIX_PORT, CROSSGATE_URL, CROSSGATE_TOKEN = '' } = process.env
assert.ok(CROSSGATE_URL, 'There is no exchange. Run: crossgate run --clock manual -- npm test')

async function control (route, body) {
  const headers = { 'Content-Type': 'application/json', Authorization: `Bearer ${CROSSGATE_TOKEN}` }
  const answer = await fetch(`${CROSSGATE_URL}/v1/${route}`, { method: 'POST', headers, body: JSON.stringify(body) })
  assert.ok(answer.ok, await answer.text())
}

test('a better offer breaks up a cross', { timeout: 60_000 }, async context => {
  const oms = new Oms(await MendedSession.create('BROKER'))
  const until = async isSo => { while (!isSo()) await once(oms, 'report') }
  await oms.session.logOn(CROSSGATE_HOST, Number(CROSSGATE_FIX_PORT), true)
  context.after(() => oms.session.logOut())

  const terms = { symbol: 'SBH27', quantity: 100, price: '20.00' }
  const buy = new Order({ ...terms, side: 'buy', account: 'FUND' })
  const sell = new Order({ ...terms, side: 'sell', account: 'MILL' })
  oms.cross(buy, sell)
  await until(() => sell.status !== 'pending') // or the clock would race the cross

  await control('orders', { symbol: 'SBH27', side: 'sell', quantity: 30, price: '19.99', firm: 'MAKER' })
  await control('clock/advance', { seconds: 5 })
  await until(() => !buy.isLive && !sell.isLive)

  assert.deepEqual([buy.status, buy.filled, averagePrice(buy.ownFills).toFixed(3)], ['filled', 100, '19.997'])
  assert.deepEqual([sell.status, sell.filled], ['cancelled', 70])
  assert.deepEqual([oms.position('FUND', 'SBH27'), oms.position('MILL', 'SBH27')], [100, -70])
})
