// A FIX 4.4 initiator. Sequence numbers, heartbeats and resends are jspurefix's, as it comes.
require('reflect-metadata')
const { once } = require('node:events')
const net = require('node:net')
const fix = require('jspurefix')

/** Emits 'message' with each application message's type and view, which is good only until the handler returns. */
class Session extends fix.AsciiSession {
  static async create (sender) {
    const container = new fix.SessionContainer()
    container.registerGlobal(new fix.EmptyLogFactory())
    const system = await container.makeSystem({
      application: { type: 'initiator', name: sender, protocol: 'ascii', dictionary: 'qf44' },
      BeginString: 'FIX.4.4',
      SenderCompId: sender,
      TargetCompID: 'CROSSGATE',
      HeartBtInt: 30
    })
    return new this(system.resolve(fix.DITokens.IJsFixConfig))
  }

  async logOn (host, port, reset, heartbeatSeconds = 30) {
    this.stop() // the last connection may not have noticed its end yet
    Object.assign(this.config.description, { ResetSeqNumFlag: reset, HeartBtInt: heartbeatSeconds })
    this.sessionState.heartBeat = heartbeatSeconds
    const socket = net.connect({ host, port, noDelay: true })
    await once(socket, 'connect')
    this.reset()
    this.ended = this.run(new fix.MsgTransport(0, this.config, new fix.TcpDuplex(socket))).catch(() => {})
    await Promise.race([new Promise(resolve => this.once('ready', resolve)), this.ended])
  }

  async logOut () {
    this.done()
    await this.ended
  }

  /** jspurefix resends only what the application has stored. */
  request (type, body) {
    this.send(type, body, (error, { header }) => {
      if (error) console.error(`35=${type} was not sent: ${error.message}`)
      else this.keep(new fix.FixMsgStoreRecord(type, header.SendingTime, header.MsgSeqNum, body))
    })
  }

  keep (record) { this.store.put(record) }

  onApplicationMsg (type, view) { this.emit('message', type, view) }
  onReady () { this.emit('ready') }
  onLogon () { return true }
  onStopped () {}
  onDecoded () {}
  onEncoded () {}
}

module.exports = { Session }
