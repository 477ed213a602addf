// The OMS: turns tickets into FIX messages, and keeps to the exchange's crossing rules.
const { randomUUID } = require('node:crypto')
const { EventEmitter } = require('node:events')
const { sum } = require('./order')

const SIDES = { buy: '1', sell: '2' }

/** The OMS will not send this, and says why. */
class Refused extends Error {}

/** Emits 'report' once it has booked one. */
class Oms extends EventEmitter {
  rules = { exposure_seconds: 5, customer_first: false, window_rfqs_allowed: true }
  after = (seconds, action) => setTimeout(action, seconds * 1000 + 10) // a timer may fire a little early
  lastRfq = { symbol: '', quantity: 0 }
  #orders = new Map() // by every ClOrdID that has been sent
  #rfqs = new Map()
  #heldCrosses = []
  #lastCross = []
  #secondOrders = new Map() // of pairs, by the first, until that is acknowledged
  #prefix = randomUUID().slice(0, 8)
  #ids = 0

  constructor (session) {
    super()
    this.session = session.on('message', (type, view) => this.#onMessage(type, name => view.getString(name)))
  }

  /** An OrderCancelReject needs nothing done: no order changes until the exchange says that it has. */
  #onMessage (type, field) {
    if (type === '8') this.#onReport(field)
    if (type === 'R') this.lastRfq = { symbol: field('Symbol'), quantity: Number(field('OrderQty')) }
    const rfq = (type === 'AI' || type === 'AG') && this.#rfqs.get(field('QuoteReqID'))
    if (rfq) rfq.status = field('QuoteStatus') === '0' ? 'accepted' : 'rejected'
  }

  #onReport (field) {
    const order = this.#orders.get(field('ClOrdID'))
    if (!order) return
    order.take(field)
    this.#startExposure(order)
    this.#releaseCross()
    this.emit('report')
  }

  position (account, future) {
    const orders = [...new Set(this.#orders.values())].filter(order => order.account === account)
    return sum(orders, order => order.position(future))
  }

  #newId (order) {
    const id = `${this.#prefix}-${++this.#ids}`
    if (order) this.#orders.set(id, order)
    return id
  }

  // Orders

  send (order) {
    this.#checkWindow(order)
    order.clientId = this.#newId(order)
    this.session.request('D', { ClOrdID: order.clientId, ...ticket(order) })
  }

  cancel (order) {
    this.session.request('F', { ClOrdID: this.#newId(order), OrigClOrdID: order.clientId, ...subject(order) })
  }

  /** `quantity` is the new total, with what has been filled. */
  replace (order, quantity, price) {
    if (order.isCrossing) throw new Refused('A Crossing Order cannot be changed.')
    this.#checkWindow(order)
    const ids = { ClOrdID: this.#newId(order), OrigClOrdID: order.clientId }
    this.session.request('G', { ...ids, ...ticket({ ...order, quantity, price }) })
  }

  // Crossing Orders

  get #pendingSides () { return this.#lastCross.filter(side => side.isLive) }

  /** A party may not improve the market in its own window. With no market data, the safe course is no order. */
  #checkWindow ({ symbol, account }) {
    if (this.#pendingSides.some(side => side.symbol === symbol && side.account === account)) {
      throw new Refused(`${account} is party to a cross that is pending in ${symbol}.`)
    }
  }

  cross (buy, sell) {
    this.#heldCrosses.push([buy, sell])
    this.#releaseCross()
  }

  /** One at a time: the next waits until both sides of the last are done. */
  #releaseCross () {
    if (!this.#heldCrosses.length || this.#pendingSides.length) return
    const sides = this.#lastCross = this.#heldCrosses.shift()
    for (const side of sides) Object.assign(side, { clientId: this.#newId(side), isCrossing: true })
    const NoSides = sides.map(side => ({ ...subject(side), ClOrdID: side.clientId, Account: side.account }))
    const { Instrument, TransactTime, Price } = ticket(sides[0])
    const cross = { CrossID: this.#newId(), CrossType: 2, CrossPrioritization: 0, SideCrossOrdModGrp: { NoSides } }
    this.session.request('s', { ...cross, Instrument, TransactTime, OrdType: '2', Price })
  }

  // The order-book method

  pair (buy, sell) {
    const sellsFirst = this.rules.customer_first && buy.terms.OrderCapacity === 'P'
    const [first, second] = sellsFirst ? [sell, buy] : [buy, sell]
    first.terms.ClOrdLinkID = second.terms.ClOrdLinkID = this.#newId()
    this.send(first)
    this.#secondOrders.set(first, second)
  }

  /** Counted from the acknowledgement, since the order was not in the book when it was sent. */
  #startExposure (first) {
    const second = this.#secondOrders.get(first)
    if (!second || first.status === 'pending') return
    this.#secondOrders.delete(first)
    this.after(this.rules.exposure_seconds, () => {
      if (first.isLive) this.send(Object.assign(second, { quantity: first.leaves, leaves: first.leaves }))
    })
  }

  // RFQs

  rfq (symbol, quantity) {
    if (this.#pendingSides.length && !this.rules.window_rfqs_allowed) {
      throw new Refused('A party to a pending cross may not send an RFQ.')
    }
    const [id, rfq] = [this.#newId(), { status: 'pending' }]
    this.#rfqs.set(id, rfq)
    const NoRelatedSym = [{ Instrument: { Symbol: symbol }, OrderQtyData: { OrderQty: String(quantity) } }]
    this.session.request('R', { QuoteReqID: id, QuotReqGrp: { NoRelatedSym } })
    return rfq
  }
}

// Prices and quantities go as text, which jspurefix sends as it is.
const subject = ({ symbol, side, quantity }) => ({
  Instrument: { Symbol: symbol }, Side: SIDES[side], OrderQtyData: { OrderQty: String(quantity) }, TransactTime: new Date()
})
const ticket = order => ({ ...subject(order), Account: order.account, Price: order.price, OrdType: '2', ...order.terms })

module.exports = { Oms, Refused }
