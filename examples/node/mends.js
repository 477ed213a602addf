// Where certification found jspurefix 5.11.4 to depart from FIX. The README names the case for each.
const { Session } = require('./session')

class MendedSession extends Session {
  #sent = new Map() // by MsgSeqNum

  /** It believes a message with a wrong CheckSum. FIX ignores one, and so asks for it again. */
  onMsg (type, view) {
    if (Number(view.getString('CheckSum')) === view.checksum()) super.onMsg(type, view)
  }

  /** It puts the time in the TestReqID of a Heartbeat that answers nothing. */
  sendHeartbeat (id) {
    super.sendHeartbeat(id === this.sessionState.now.toUTCString() ? undefined : id)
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
      this.send(record?.msgType ?? '4', { ...record?.obj ?? { GapFillFlag: true, NewSeqNo: next }, StandardHeader })
    }
  }

  keep (record) { this.#sent.set(record.seqNum, record) }

  onPreLogon () {
    if (this.config.description.ResetSeqNumFlag) this.#sent.clear()
    return super.onPreLogon()
  }

  /** It takes a resent message's number for its latest, and would log on again with the one after that. */
  txOnEncoded (type, text, header) {
    if (!header.PossDupFlag) super.txOnEncoded(type, text, header)
  }
}

module.exports = { MendedSession }
