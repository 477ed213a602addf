"""Bugs that show in the plain course of trading, and that edition 1 catches."""

import itertools
from decimal import Decimal

from examples.reference_oms.blotter import Blotter, Fill
from examples.reference_oms.desk import Desk
from examples.reference_oms.session import Session, now

from .registry import bug

# The session


@bug("session-gap", "did not ask for it to be resent", "ignores gaps")
class IgnoresAGap(Session):
    def on_gap(self, message):
        self.next_in = int(message[34]) + 1
        self.act(message)


@bug("session-gap", "filled quantity 0", "came only by resend, with PossDupFlag")
class DiscardsEveryPossDup(Session):
    def act(self, message):
        if message.get(43) != "Y" or message[35] == "4":
            super().act(message)


@bug("session-possdup", "filled quantity 8", "books twice: it came again as message 5, with PossDupFlag")
class BooksAPossDupTwice(Session):
    def on_duplicate(self, message):
        self.deliver(message | {17: f"{message[17]}-again"})  # it numbers its fills itself


@bug("session-gap-in-order", "status partially-filled", "older report overwrite")
class ActsAheadOfAGap(Session):
    def on_gap(self, message):
        if message[35] == "8":
            self.deliver(message)
        super().on_gap(message)


@bug("session-garbled", "never had a sound copy", "does not verify CheckSum")
class TrustsAnyCheckSum(Session):
    def is_intact(self, frame):
        return True


@bug("session-resend", "MsgSeqNum too low", "PossDupFlag(43)=Y")
class ResendsWithoutPossDup(Session):
    def resend(self, number, msg_type, body, first_sent_at):
        self.write(msg_type, [(34, number), (52, now()), *body])


@bug("session-serve-gap-fill", "neither resent nor gap-filled", "answer every ResendRequest")
class IgnoresAResendRequest(Session):
    def serve_resend(self, first, last):
        pass


@bug("session-low-number", "carried on after a MsgSeqNum that was too low")
class ShrugsAtALowNumber(Session):
    def on_low_number(self, number):
        pass


@bug("session-sequence-reset", "asked for messages that a SequenceReset had skipped", "ignores the NewSeqNo")
class IgnoresASequenceReset(Session):
    def on_sequence_reset(self, new_number):
        self.next_in += 1


@bug("session-exchange-logout", "did not answer the exchange's Logout")
class HangsUpOnALogout(Session):
    def on_logout(self):
        self.hang_up()


@bug("session-fill-while-away", "reset its sequence numbers on reconnecting")
class ResetsAtEveryLogon(Session):
    async def log_on(self, host, port, reset, heartbeat_s):
        await super().log_on(host, port, True, heartbeat_s)


@bug("session-logon", "refused the Logon", "does not keep its sequence numbers")
class ForgetsItsNumbers(Session):
    def connection_lost(self, error):
        self.next_in = self.next_out = 1
        super().connection_lost(error)


@bug("session-heartbeat", "A Heartbeat from the idle OMS did not come", "no heartbeat timer", silent=True)
class NeverHeartbeats(Session):
    def show_life(self):
        pass


@bug("session-new-ids", "DUPLICATE_ID", "restarts its ClOrdID counter")
class RestartsItsIds(Desk):
    async def log_on(self, *details):
        self.ids = map(str, itertools.count(1))
        await super().log_on(*details)


# Orders


@bug("session-possresend", "filled quantity 8", "Keep every ExecID(17)")
class BooksAPossResendTwice(Blotter):
    def on_report(self, report):
        super().on_report(report | {17: str(len(self.exec_ids))})


@bug("order-partial-fills", "filled quantity 11", "mixes up LastQty(32)")
class AddsUpCumQty(Blotter):
    def on_fill(self, order, report):
        super().on_fill(order, report | {32: report[14]})


@bug("order-average-price", "average price 19.95", "without weighting them by quantity")
class AveragesWithoutWeights(Blotter):
    def average(self, fills):
        return sum(fill.price for fill in fills) / len(fills) if fills else None


@bug("order-cancel-too-late", "status cancelled", "while a cancel was on its way")
class AssumesACancelWorks(Desk):
    def cancel(self, order):
        super().cancel(order)
        order.status = "cancelled"
        del self.blotter.orders[order.client_id]


@bug("order-replace-twice", "OrigClOrdID(41) was", "names the order by its first ClOrdID")
class NamesTheFirstId(Blotter):
    def on_replaced(self, order, report):
        super().on_replaced(order, report | {11: order.client_id})


@bug("order-replace-partly-filled", "OrderQty(38) was 8, and should be 12", "quantity that is left")
class ReplacesWithWhatIsLeft(Desk):
    def replace(self, order, quantity, price):
        super().replace(order, quantity - self.blotter.filled(order), price)


@bug("order-replace-refused", "quantity 20", "applies a replace before it is confirmed")
class AssumesAReplaceWorks(Desk):
    def replace(self, order, quantity, price):
        super().replace(order, quantity, price)
        order.quantity, order.price = quantity, price


@bug("order-spread", "filled quantity 30", "leg reports")
class CountsLegsAsFills(Blotter):
    def own_fills(self, order):
        return list(order.fills.values())


@bug("ops-disconnect", "NewOrderSingle (35=D) that nobody asked for", "afresh after a Logon")
class SendsItsOrdersAgainOnReconnecting(Desk):
    async def log_on(self, *details):
        live = [order for order in self.blotter.orders.values() if order.is_live]
        await super().log_on(*details)
        for order in live:
            self.send_order(order)


# Crossing


@bug("cross-better-bid", "filled quantity 100", "assumes that an order has filled in full")
class AssumesACrossFillsInFull(Blotter):
    def filled(self, order):
        return order.quantity if order.in_cross and order.fills else super().filled(order)


@bug("cross-better-offer", "average price 20.00", "at the order's own price")
class BooksACrossAtItsOwnPrice(Blotter):
    def on_fill(self, order, report):
        super().on_fill(order, report | {31: order.price} if order.in_cross else report)


@bug("cross-remainder", "status partially-filled", "before the cancel in message")
class MissesTheRemaindersCancel(Blotter):
    def set_status(self, order, report):
        if report[150] != "4" or 41 in report:
            super().set_status(order, report)


@bug("cross-second-held", "broke an exchange rule", "a cross while its last is pending")
class SendsASecondCrossAtOnce(Desk):
    def send_cross(self, buy, sell):
        self.transmit_cross(buy, sell)


@bug("cross-no-improvement", "broke an exchange rule", "improve the market in its own window")
class ImprovesTheMarketInItsWindow(Desk):
    def check_window(self, order):
        pass


@bug("cross-no-window-rfq", "broke an exchange rule", "send an RFQ in the window")
class SendsAnRfqInItsWindow(Desk):
    def send_rfq(self, symbol, quantity):
        self.rules.window_rfqs_allowed = True
        return super().send_rfq(symbol, quantity)


@bug("cross-disconnect", "filled quantity 0", "came only by resend")
class GivesUpACrossOnDisconnect(Desk):
    async def log_on(self, *details):
        for side in self.pending_sides():
            side.status = "cancelled"
            del self.blotter.orders[side.client_id]
        await super().log_on(*details)


@bug("cross-option", "where a NewOrderCross (35=s) was due", "must use a Crossing Order")
class CrossesAnOptionByTwoOrders(Desk):
    def send_cross(self, buy, sell):
        self.send_pair(buy, sell) if ".C" in buy.symbol else super().send_cross(buy, sell)


@bug("cross-clean", "On the buy side, Account(1) was ACCT2, and should be ACCT1")
class SwapsTheAccounts(Desk):
    def transmit_cross(self, buy, sell):
        buy.account, sell.account = sell.account, buy.account
        super().transmit_cross(buy, sell)


@bug("book-exposure", "4 s", "does not wait out the exposure")
class WaitsFourSeconds(Desk):
    def exposure_seconds(self):
        return 4


@bug("book-exposure", "exposed for 4.999 s; the rule is 5 s or more")
class WaitsNearlyEnoughAndDeclaresNoPair(Desk):
    def exposure_seconds(self):
        return 4.9

    def fields_of(self, order):
        return [field for field in super().fields_of(order) if field[0] != 583]


@bug("book-customer-first", "entered the firm's own order first")
class AlwaysBuysFirst(Desk):
    def in_turn(self, buy, sell):
        return buy, sell


# TAS and corrections


@bug("tas-flat", "Price(44) was missing", "treats a Price of 0 as missing")
class LeavesOutAZeroPrice(Desk):
    def fields_of(self, order):
        return [(tag, value) for tag, value in super().fields_of(order) if tag != 44 or Decimal(value or 0)]


@bug("tas-flat", "average price none", "LastPx(31) of 0 as missing")
class TakesAZeroFillPriceForNone(Blotter):
    def average(self, fills):
        return super().average([fill for fill in fills if fill.price])


@bug("tas-negative", "average price 0.02", "drops the sign")
class DropsAPricesSign(Blotter):
    def last_price(self, report):
        return abs(Decimal(report[31]))


@bug("tas-final-price", "filled quantity 20", "as one more fill")
class BooksAFinalPriceAsAFill(Blotter):
    def on_correction(self, order, report):
        self.on_fill(order, report)


@bug("tas-settled-again", "average price 20.16", "which named the correction in message")
class KeepsOnlyTheFillsExecId(Blotter):
    def on_correction(self, order, report):
        if fill := order.fills.get(report[19]):
            order.fills[report[19]] = Fill(fill.symbol, fill.lots, Decimal(report[31]), fill.reporting)


@bug("ops-bust", "filled quantity 10", "ignores the bust in message")
class IgnoresABust(Blotter):
    def on_bust(self, order, report):
        pass
