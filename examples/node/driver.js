// For `crossgate certify --driver`: passes each step to the OMS, and replies. One function for each action.
const { createInterface } = require('node:readline')
const { MendedSession } = require('./mends')
const { Oms, Refused } = require('./oms')
const { Order, averagePrice, outright } = require('./order')
const { Session } = require('./session')

const ORDER_TYPES = { market: '1', limit: '2', stop: '3', 'stop-limit': '4' }
const TIMES_IN_FORCE = { day: '0', gtc: '1', ioc: '3', fok: '4' }
const CAPACITIES = { customer: 'A', proprietary: 'P' }

/** Stands in for the OMS's clock, and moves when crossgate says. So five seconds of exposure take no time. */
class MarketClock {
  #now = 0
  #timers = []

  after = (seconds, action) => this.#timers.push({ due: this.#now + seconds * 1000, action })

  moveTo (time) {
    this.#now = Date.parse(time)
    const due = this.#timers.filter(timer => timer.due <= this.#now)
    this.#timers = this.#timers.filter(timer => timer.due > this.#now)
    due.forEach(timer => timer.action())
  }
}

function actionsOf (oms, clock) {
  const named = new Map() // orders and RFQs, by the case's own names
  const realTime = oms.after
  let address

  const name = (key, value) => named.set(key, value).get(key)
  const sides = step => ['buy', 'sell'].map(side => {
    const terms = { OrderCapacity: CAPACITIES[step[`${side}_capacity`]] }
    return name(step[`${side}_order`], new Order({ ...step, side, account: step[`${side}_account`] }, terms))
  })

  return {
    hello (step) {
      address = [step.host, step.fix_port]
      return { follows_market_time: true, offers: ['leaves_quantity'] }
    },
    start_case (step) {
      Object.assign(oms, { rules: step.rules, after: step.real_time ? realTime : clock.after })
    },
    clock () {}, // every step moves it
    logon: step => oms.session.logOn(...address, step.reset, step.heartbeat_seconds ?? undefined),
    logout: () => oms.session.logOut(),
    send_order (step) {
      const kind = { OrdType: ORDER_TYPES[step.order_type], TimeInForce: TIMES_IN_FORCE[step.time_in_force] }
      const terms = { ...kind, StopPx: step.stop_price, MaxFloor: step.shown_quantity?.toString() }
      oms.send(name(step.order, new Order(step, terms)))
    },
    cancel_order: step => oms.cancel(named.get(step.order)),
    replace_order: step => oms.replace(named.get(step.order), step.quantity, step.price),
    send_cross: step => oms.cross(...sides(step)),
    send_pair: step => oms.pair(...sides(step)),
    send_rfq (step) { name(step.rfq, oms.rfq(step.symbol, step.quantity)) },
    order_state (step) {
      const order = named.get(step.order)
      const [front, back] = outright(order.symbol).split('-').map(leg => averagePrice(order.fillsIn(leg)))
      return {
        status: order.status,
        quantity: order.quantity,
        price: order.price,
        filled_quantity: order.filled,
        leaves_quantity: order.leaves,
        average_price: averagePrice(order.ownFills),
        front_price: front,
        back_price: back
      }
    },
    position: step => ({ position: oms.position(step.account, step.symbol) }),
    rfq_state: step => named.get(step.rfq),
    last_rfq: () => oms.lastRfq
  }
}

async function main () {
  const clock = new MarketClock()
  const session = await (process.argv.includes('--unmended') ? Session : MendedSession).create('OMS1')
  const actions = actionsOf(new Oms(session), clock)
  for await (const line of createInterface({ input: process.stdin })) {
    const step = JSON.parse(line)
    let reply
    try {
      clock.moveTo(step.market_time)
      reply = actions[step.action] ? await actions[step.action](step) : { unsupported: 'The OMS has no such action.' }
    } catch (error) {
      reply = { [error instanceof Refused ? 'refused' : 'error']: error.message }
    }
    console.log(JSON.stringify({ step: step.step, ...reply }))
  }
  process.exit() // a session may still be up
}

main()
