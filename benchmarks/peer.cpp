// The benchmark's peer: a QuickFIX acceptor that matches limit orders by price and time, and cancels and replaces
// them. The session COPY gets a copy of each report, and WATCH can subscribe to the books' changes. Its messages
// have the same fields as crossgate's. Beyond QuickFIX's validation it checks only that a change names a live order.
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
#include <list>
#include <map>
#include <memory>
#include <sstream>
#include <string>
#include <unordered_map>
#include <vector>

namespace tag = FIX::FIELD;
using std::string;

struct Order {
  string id, clientId, account, symbol, side, price;
  int lots, leaves;
  double notional;
};

struct Level {
  std::list<Order> orders;
  int lots = 0;
};

// By price times the side's sign, so that the best is first.
using BookSide = std::map<double, Level>;

struct Place {
  BookSide* side;
  BookSide::iterator level;
  std::list<Order>::iterator order;
};

// A level that the request in hand has touched.
struct Change {
  BookSide* side;
  double rank;
  string symbol, type, price;
  int lotsBefore;
};

class Exchange : public FIX::NullApplication {
  void onLogon(const FIX::SessionID& id) override {
    if (id.getTargetCompID() == "LOAD") trader = FIX::Session::lookupSession(id);
    if (id.getTargetCompID() == "COPY") dropCopy = FIX::Session::lookupSession(id);
  }

  void fromApp(const FIX::Message& message, const FIX::SessionID& id) throw(
      FIX::FieldNotFound, FIX::IncorrectDataFormat, FIX::IncorrectTagValue, FIX::UnsupportedMessageType) override {
    const string& type = message.getHeader().getField(tag::MsgType);
    now = FIX::UtcTimeStampConvertor::convert(FIX::UtcTimeStamp(), 3);
    if (type == "D")
      enter(message);
    else if (type == "F" || type == "G")
      change(message, type == "G");
    else if (type == "V")
      subscribe(message, id);
    else
      throw FIX::UnsupportedMessageType();
    if (subscriber) publish();
  }

  void enter(const FIX::Message& message) {
    int lots = FIX::IntConvertor::convert(message.getField(tag::OrderQty));
    Order order{std::to_string(++orders),     message.getField(tag::ClOrdID), message.getField(tag::Account),
                message.getField(tag::Symbol), message.getField(tag::Side),    message.getField(tag::Price),
                lots,                          lots,                           0};
    send(report(order, "0", "0"));
    match(order);
  }

  void change(const FIX::Message& request, bool isReplace) {
    const string& originalId = request.getField(tag::OrigClOrdID);
    auto found = places.find(originalId);
    if (found == places.end()) throw FIX::IncorrectTagValue(tag::OrigClOrdID);
    Place place = found->second;
    places.erase(found);
    Order order = *place.order;
    int filled = order.lots - order.leaves;
    order.clientId = request.getField(tag::ClOrdID);
    if (isReplace) {
      order.lots = FIX::IntConvertor::convert(request.getField(tag::OrderQty));
      order.leaves = order.lots - filled;
      order.price = request.getField(tag::Price);
    }
    FIX::Message message = isReplace ? report(order, "5", filled ? "1" : "0") : report(order, "4", "4");
    if (!isReplace) message.setField(tag::LeavesQty, "0");
    message.setField(tag::OrigClOrdID, originalId);
    send(std::move(message));
    if (isReplace && order.price == place.order->price && order.lots <= place.order->lots) {
      resize(place, order.leaves - place.order->leaves);
      places.emplace(order.clientId, place);
      *place.order = std::move(order);
      return;
    }
    resize(place, -place.order->leaves);
    remove(place);
    if (isReplace) match(order);
  }

  void match(Order& incoming) {
    bool buys = incoming.side == "1";
    double rank = FIX::DoubleConvertor::convert(incoming.price) * (buys ? -1 : 1);
    BookSide& opposite = (buys ? offers : bids)[incoming.symbol];
    while (incoming.leaves && !opposite.empty() && opposite.begin()->first <= -rank) {
      Place place{&opposite, opposite.begin(), opposite.begin()->second.orders.begin()};
      Order& resting = *place.order;
      int lots = std::min(incoming.leaves, resting.leaves);
      ++trades;
      fill(incoming, lots, resting.price);
      fill(resting, lots, resting.price);
      if (subscriber) noteTrade(resting, lots);
      resize(place, -lots);
      if (!resting.leaves) {
        places.erase(resting.clientId);
        remove(place);
      }
    }
    if (!incoming.leaves) return;
    BookSide& own = (buys ? bids : offers)[incoming.symbol];
    auto level = own.emplace(rank, Level()).first;
    Place place{&own, level, level->second.orders.insert(level->second.orders.end(), std::move(incoming))};
    resize(place, place.order->leaves);
    places.emplace(place.order->clientId, place);
  }

  void resize(const Place& place, int lots) {
    auto isIt = [&](const Change& each) { return each.side == place.side && each.rank == place.level->first; };
    const Order& order = *place.order;
    if (subscriber && std::none_of(changes.begin(), changes.end(), isIt))
      changes.push_back({place.side, place.level->first, order.symbol, order.side == "1" ? "0" : "1", order.price,
                         place.level->second.lots});
    place.level->second.lots += lots;
  }

  void remove(const Place& place) {
    place.level->second.orders.erase(place.order);
    if (place.level->second.orders.empty()) place.side->erase(place.level);
  }

  void fill(Order& order, int lots, const string& price) {
    order.leaves -= lots;
    order.notional += lots * FIX::DoubleConvertor::convert(price);
    FIX::Message message = report(order, "F", order.leaves ? "1" : "2");
    message.setField(tag::LastQty, std::to_string(lots));
    message.setField(tag::LastPx, price);
    message.setField(tag::TradeDate, now.substr(0, 8));
    message.setField(tag::SecondaryExecID, std::to_string(trades));
    send(std::move(message));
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

  void send(FIX::Message&& report) {
    trader->send(report);
    if (!dropCopy) return;
    report.setField(tag::CopyMsgIndicator, "Y");
    dropCopy->send(report);
  }

  // To every book's changes, whatever the request names, and with no snapshot.
  void subscribe(const FIX::Message& request, const FIX::SessionID& id) {
    subscriber = FIX::Session::lookupSession(id);
    requestId = request.getField(tag::MDReqID);
  }

  FIX::Group& entry(const char* action, const string& type, const string& symbol, const string& price, int lots) {
    static const FIX::message_order order(tag::MDUpdateAction, tag::MDEntryType, tag::MDEntryID, tag::Symbol,
                                          tag::MDEntryPx, tag::MDEntrySize, tag::MDEntryDate, tag::MDEntryTime, 0);
    entries.push_back(new FIX::Group(tag::NoMDEntries, tag::MDUpdateAction, order));
    FIX::Group& group = *entries.back();
    group.setField(tag::MDUpdateAction, action);
    group.setField(tag::MDEntryType, type);
    group.setField(tag::Symbol, symbol);
    group.setField(tag::MDEntryPx, price);
    group.setField(tag::MDEntrySize, std::to_string(lots));
    return group;
  }

  void noteTrade(const Order& resting, int lots) {
    FIX::Group& group = entry("0", "2", resting.symbol, resting.price, lots);
    group.setField(tag::MDEntryID, std::to_string(trades));
    group.setField(tag::MDEntryDate, now.substr(0, 8));
    group.setField(tag::MDEntryTime, now.substr(9));
  }

  void publish() {
    for (const Change& each : changes) {
      auto level = each.side->find(each.rank);
      int lots = level == each.side->end() ? 0 : level->second.lots;
      if (lots != each.lotsBefore) entry(!lots ? "2" : each.lotsBefore ? "1" : "0", each.type, each.symbol, each.price, lots);
    }
    changes.clear();
    if (entries.empty()) return;
    FIX::Message message;
    message.getHeader().setField(tag::MsgType, "X");
    message.setField(tag::MDReqID, requestId);
    for (FIX::Group* each : entries) message.addGroupPtr(tag::NoMDEntries, each);  // which then owns it
    entries.clear();
    subscriber->send(message);
  }

  FIX::Session *trader = nullptr, *dropCopy = nullptr, *subscriber = nullptr;
  std::unordered_map<string, BookSide> bids, offers;
  std::unordered_map<string, Place> places;  // of live orders, by ClOrdID
  std::vector<Change> changes;
  std::vector<FIX::Group*> entries;
  string now, requestId;
  long orders = 0, executions = 0, trades = 0;
};

int main(int count, char** arguments) try {
  if (count < 3) throw std::runtime_error("usage: peer PORT DICTIONARY [STORE_DIRECTORY]");
  std::stringstream text;
  text << "[DEFAULT]\nConnectionType=acceptor\nSocketAcceptPort=" << arguments[1]
       << "\nSocketReuseAddress=Y\nSocketNodelay=Y\nNonStopSession=Y\nStartTime=00:00:00\nEndTime=00:00:00"
       << "\nUseDataDictionary=Y\nDataDictionary=" << arguments[2] << "\nBeginString=FIX.4.4\nSenderCompID=CROSSGATE"
       << "\n[SESSION]\nTargetCompID=LOAD\n[SESSION]\nTargetCompID=COPY"
       << "\n[SESSION]\nTargetCompID=WATCH\nPersistMessages=N\n";  // crossgate resends no market data either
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
