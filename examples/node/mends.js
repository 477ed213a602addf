// Where certification found jspurefix 5.11.4 to depart from FIX. The README names the case for each.
const { Session } = require('./session')

const [RESEND_REQUEST, SEQUENCE_RESET, LOGOUT, LOGON] = '245A'
const CANNOT_WAIT = [LOGON, LOGOUT, RESEND_REQUEST]

class MendedSession extends Session {
  #sent = new Map() // by MsgSeqNum
  #expected = 1
  #gap = null // the number that was last asked for, and the latest that has come too early

  /** It believes a message with a wrong CheckSum, and counts a gap as closed as soon as it has asked for it. */
  onMsg (type, view) {
    if (Number(view.getString('CheckSum')) !== view.checksum()) return
    const number = view.getTyped('MsgSeqNum')
    if (type === SEQUENCE_RESET && !view.getTyped('GapFillFlag')) this.#expected = number // whatever that is
    if (number < this.#expected) return view.getTyped('PossDupFlag') || this.stop()
    const isEarly = number > this.#expected
    if (!isEarly || CANNOT_WAIT.includes(type)) {
      this.sessionState.lastPeerMsgSeqNum = number - 1
      super.onMsg(type, view)
    }
    if (isEarly) this.#askForGap(number) // the resend brings this message too
    else this.#expected = this.sessionState.lastPeerMsgSeqNum + 1
  }

  /** Once for each gap; and again if the numbers go back, which is a resend that has not filled it. */
  #askForGap (number) {
    if (this.#gap?.first !== this.#expected || number <= this.#gap.latest) {
      this.send(RESEND_REQUEST, { BeginSeqNo: this.#expected, EndSeqNo: 0 })
    }
    this.#gap = { first: this.#expected, latest: number }
  }

  /** It leaves out a gap fill for one last message, and lets new messages overtake a resend. */
  onResendRequest (view) {
    const newest = this.transport.transmitter.msgSeqNum - 1
    const last = Math.min(view.getTyped('EndSeqNo') || newest, newest)
    for (let number = view.getTyped('BeginSeqNo'), next; number <= last; number = next) {
      const record = this.#sent.get(number)
      next = number + 1
      while (!record && next <= last && !this.#sent.has(next)) next++
      const StandardHeader = { MsgSeqNum: number, PossDupFlag: true, SendingTime: record?.timestamp ?? new Date() }
      const body = record?.obj ?? { GapFillFlag: true, NewSeqNo: next }
      this.send(record?.msgType ?? SEQUENCE_RESET, { ...body, StandardHeader })
    }
  }

  keep (record) { this.#sent.set(record.seqNum, record) }

  onPreLogon () {
    this.#gap = null
    if (this.config.description.ResetSeqNumFlag) [this.#sent, this.#expected] = [new Map(), 1]
    return super.onPreLogon()
  }

  /** It takes a resent message's number for its latest, and would log on again with the one after that. */
  txOnEncoded (type, text, header) {
    if (!header.PossDupFlag) super.txOnEncoded(type, text, header)
  }
}

module.exports = { MendedSession }
