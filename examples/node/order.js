// What the OMS believes of an order. All of it is worked out from the exchange's reports.
const ENDINGS = { 2: 'filled', 3: 'expired', 4: 'cancelled', 8: 'rejected', C: 'expired' }

class Order {
  #reports = new Map() // by ExecID, since one can come twice

  /** `terms` are the other fields of its NewOrderSingle, which a replace repeats. */
  constructor ({ symbol, side, quantity, price, account }, terms = {}) {
    Object.assign(this, { symbol, side, quantity, price, account, terms, status: 'pending', fills: new Map() })
  }

  /** jspurefix passes on what comes after a gap before what fills it, so the reports are read again, in order. */
  take (report) {
    if (this.#reports.get(report.ExecID)?.place <= report.place) return
    this.#reports.set(report.ExecID, report)
    this.fills.clear()
    this.status = 'pending'
    for (const each of [...this.#reports.values()].sort((a, b) => a.place - b.place)) this.#apply(each)
  }

  #apply (report) {
    const kind = report.ExecType
    if (kind === 'G' || kind === 'H') this.fills.delete(report.ExecRefID) // a correction, or a bust
    if (kind === 'F' || kind === 'G') {
      const isLeg = report.MultiLegReportingType === '2'
      const [lots, price] = [Number(report.LastQty), Number(report.LastPx)]
      this.fills.set(report.ExecID, { symbol: report.Symbol, isBuy: report.Side === '1', lots, price, isLeg })
    }
    if (kind === '5') this.clientId = report.ClOrdID
    if (kind === '5' || kind === 'D') [this.quantity, this.price] = [Number(report.OrderQty), report.Price]
    if (kind !== 'A') this.status = ENDINGS[report.OrdStatus] ?? this.#statusByFills()
  }

  /** OrdStatus does not say it while a cancel or replace is pending, nor in an acknowledgement that comes late. */
  #statusByFills () {
    return this.filled >= this.quantity ? 'filled' : this.filled ? 'partially-filled' : 'new'
  }

  get isLive () { return ['pending', 'new', 'partially-filled'].includes(this.status) }
  get ownFills () { return [...this.fills.values()].filter(fill => !fill.isLeg) }
  get filled () { return sum(this.ownFills, fill => fill.lots) }
  get leaves () { return this.isLive ? this.quantity - this.filled : 0 }

  /** A spread counts by its legs, and TAS in its future. */
  fillsIn (future) { return [...this.fills.values()].filter(fill => outright(fill.symbol) === future) }
  position (future) { return sum(this.fillsIn(future), fill => fill.isBuy ? fill.lots : -fill.lots) }
}

const sum = (items, value) => items.reduce((total, item) => total + value(item), 0)
const outright = symbol => symbol.replace(/\.TAS$/, '')

function averagePrice (fills) {
  return fills.length ? sum(fills, fill => fill.lots * fill.price) / sum(fills, fill => fill.lots) : null
}

module.exports = { Order, averagePrice, outright, sum }
