// What the OMS believes of an order. All of it is worked out from the exchange's reports.
const ENDINGS = { 2: 'filled', 3: 'expired', 4: 'cancelled', 8: 'rejected', C: 'expired' }

class Order {
  status = 'pending'
  fills = new Map() // by ExecID
  #seen = new Set() // ExecIDs, since a report can come again under a new number

  /** `terms` are the other fields of its NewOrderSingle, which a replace repeats. */
  constructor ({ symbol, side, quantity, price, account }, terms = {}) {
    Object.assign(this, { symbol, side, quantity, price, account, terms, leaves: quantity })
  }

  /** `field` gives a field of an ExecutionReport, by name. */
  take (field) {
    const [id, kind] = [field('ExecID'), field('ExecType')]
    if (this.#seen.has(id) || kind === 'A') return // Pending New says nothing yet
    this.#seen.add(id)
    if (kind === '0' && this.status !== 'pending') return // a fill has overtaken it
    if (kind === 'G' || kind === 'H') this.fills.delete(field('ExecRefID')) // a correction, or a bust
    if (kind === 'F' || kind === 'G') this.fills.set(id, fillOf(field))
    if (kind === '5') this.clientId = field('ClOrdID')
    if (kind === '5' || kind === 'D') [this.quantity, this.price] = [Number(field('OrderQty')), field('Price')]
    if (field('MultiLegReportingType') === '2') return // the spread's own report says how the order stands
    this.leaves = Number(field('LeavesQty')) // lots that are busted need not come back
    this.status = ENDINGS[field('OrdStatus')] ?? this.#statusByFills()
  }

  /** OrdStatus does not say it while a cancel or replace is pending. */
  #statusByFills () {
    return !this.leaves ? 'filled' : this.filled ? 'partially-filled' : 'new'
  }

  get isLive () { return ['pending', 'new', 'partially-filled'].includes(this.status) }
  get ownFills () { return [...this.fills.values()].filter(fill => !fill.isLeg) }
  get filled () { return sum(this.ownFills, fill => fill.lots) }

  /** A spread counts by its legs, and TAS in its future. */
  fillsIn (future) { return [...this.fills.values()].filter(fill => outright(fill.symbol) === future) }
  position (future) { return sum(this.fillsIn(future), fill => fill.isBuy ? fill.lots : -fill.lots) }
}

const fillOf = field => ({
  symbol: field('Symbol'),
  isBuy: field('Side') === '1',
  lots: Number(field('LastQty')),
  price: Number(field('LastPx')),
  isLeg: field('MultiLegReportingType') === '2'
})
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0)
const outright = symbol => symbol.replace(/\.TAS$/, '')

function averagePrice (fills) {
  return fills.length ? sum(fills, fill => fill.lots * fill.price) / sum(fills, fill => fill.lots) : null
}

module.exports = { Order, averagePrice, outright, sum }
