// The benchmark's peer: a minimal QuickFIX acceptor that acknowledges limit orders and matches them by
// price and time. Its reports have the same fields as crossgate's.
//
//     peer PORT DICTIONARY [STORE_DIRECTORY]

#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketAcceptor.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <map>
#include <memory>
#include <sstream>
#include <string>

namespace tag = FIX::FIELD;

struct Order {
  std::string id, clientId, account, symbol, side, price;
  int lots, leaves;
  double notional;
};

// By price times the side's sign, so that the best is first; equal prices keep their order of arrival.
using BookSide = std::multimap<double, Order>;

class Exchange : public FIX::NullApplication {
  void fromApp(const FIX::Message& message, const FIX::SessionID& id) throw(
      FIX::FieldNotFound, FIX::IncorrectDataFormat, FIX::IncorrectTagValue, FIX::UnsupportedMessageType) override {
    if (message.getHeader().getField(tag::MsgType) != "D") throw FIX::UnsupportedMessageType();
    if (!session) session = FIX::Session::lookupSession(id);
    int lots = FIX::IntConvertor::convert(message.getField(tag::OrderQty));
    Order order{std::to_string(++orders),     message.getField(tag::ClOrdID), message.getField(tag::Account),
                message.getField(tag::Symbol), message.getField(tag::Side),    message.getField(tag::Price),
                lots,                          lots,                           0};
    now = FIX::UtcTimeStampConvertor::convert(FIX::UtcTimeStamp(), 3);
    FIX::Message acknowledgement = report(order, "0", "0");
    session->send(acknowledgement);
    match(order);
  }

  void match(Order& incoming) {
    bool buys = incoming.side == "1";
    double rank = FIX::DoubleConvertor::convert(incoming.price) * (buys ? -1 : 1);
    BookSide& opposite = (buys ? offers : bids)[incoming.symbol];
    while (incoming.leaves && !opposite.empty() && opposite.begin()->first <= -rank) {
      Order& resting = opposite.begin()->second;
      int lots = std::min(incoming.leaves, resting.leaves);
      ++trades;
      fill(incoming, lots, resting.price);
      fill(resting, lots, resting.price);
      if (!resting.leaves) opposite.erase(opposite.begin());
    }
    if (incoming.leaves) (buys ? bids : offers)[incoming.symbol].emplace(rank, std::move(incoming));
  }

  void fill(Order& order, int lots, const std::string& price) {
    order.leaves -= lots;
    order.notional += lots * FIX::DoubleConvertor::convert(price);
    FIX::Message message = report(order, "F", order.leaves ? "1" : "2");
    message.setField(tag::LastQty, std::to_string(lots));
    message.setField(tag::LastPx, price);
    message.setField(tag::TradeDate, now.substr(0, 8));
    message.setField(tag::SecondaryExecID, std::to_string(trades));
    session->send(message);
  }

  FIX::Message report(const Order& order, const char* execType, const char* status) {
    int filled = order.lots - order.leaves;
    FIX::Message message;
    message.getHeader().setField(tag::MsgType, "8");
    // In the order of their tags, which is QuickFIX's fastest.
    message.setField(tag::Account, order.account);
    message.setField(tag::AvgPx, filled ? FIX::DoubleConvertor::convert(order.notional / filled) : "0");
    message.setField(tag::ClOrdID, order.clientId);
    message.setField(tag::CumQty, std::to_string(filled));
    message.setField(tag::ExecID, std::to_string(++executions));
    message.setField(tag::OrderID, order.id);
    message.setField(tag::OrderQty, std::to_string(order.lots));
    message.setField(tag::OrdStatus, status);
    message.setField(tag::OrdType, "2");
    message.setField(tag::Price, order.price);
    message.setField(tag::Side, order.side);
    message.setField(tag::Symbol, order.symbol);
    message.setField(tag::TimeInForce, "0");
    message.setField(tag::TransactTime, now);
    message.setField(tag::ExecType, execType);
    message.setField(tag::LeavesQty, std::to_string(order.leaves));
    return message;
  }

  FIX::Session* session = nullptr;  // there is only one
  std::map<std::string, BookSide> bids, offers;
  std::string now;
  long orders = 0, executions = 0, trades = 0;
};

int main(int count, char** arguments) try {
  if (count < 3) throw std::runtime_error("usage: peer PORT DICTIONARY [STORE_DIRECTORY]");
  std::stringstream text;
  text << "[DEFAULT]\nConnectionType=acceptor\nSocketAcceptPort=" << arguments[1]
       << "\nSocketReuseAddress=Y\nSocketNodelay=Y\nNonStopSession=Y\nStartTime=00:00:00\nEndTime=00:00:00"
       << "\nUseDataDictionary=Y\nDataDictionary=" << arguments[2]
       << "\n[SESSION]\nBeginString=FIX.4.4\nSenderCompID=CROSSGATE\nTargetCompID=LOAD\n";
  FIX::SessionSettings settings(text);
  std::unique_ptr<FIX::MessageStoreFactory> store;
  if (count > 3)
    store = std::make_unique<FIX::FileStoreFactory>(arguments[3]);
  else
    store = std::make_unique<FIX::MemoryStoreFactory>();
  Exchange exchange;
  FIX::SocketAcceptor acceptor(exchange, *store, settings);
  acceptor.start();
  std::cout << arguments[1] << std::endl;
  for (;;) pause();
} catch (const std::exception& error) {
  std::cerr << "peer: " << error.what() << std::endl;
  return 1;
}
