// A small order system on QuickFIX, driven by lines on standard input. README.md lists the commands.
//
//     g++ -std=c++14 -Wno-deprecated client.cpp -o client -lquickfix
//     ./client client.cfg

#include <poll.h>
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/MessageStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketInitiator.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <memory>
#include <sstream>
#include <stdexcept>

#include "blotter.h"

using namespace FIX::FIELD;
using Fields = std::initializer_list<std::pair<int, std::string>>;

static std::string replaced(std::string text, char from, char to) {
  std::replace(text.begin(), text.end(), from, to);
  return text;
}

static void say(const std::string& word, const FIX::Message& message) {
  std::cout << word << ' ' << replaced(message.toString(), '\x01', '|') << std::endl;
}

static void set(FIX::FieldMap& map, Fields fields) {
  for (const auto& field : fields) {
    if (!field.second.empty()) map.setField(field.first, field.second);
  }
}

static FIX::Message make(const std::string& type, Fields fields) {
  FIX::Message message;
  message.getHeader().setField(MsgType, type);
  set(message, fields);
  return message;
}

// The fields go out in the order given.
static void addEntry(FIX::Message& message, int countTag, Fields fields) {
  std::vector<int> order;
  for (const auto& field : fields) order.push_back(field.first);
  order.push_back(0);
  FIX::Group entry(countTag, order.front(), order.data());
  set(entry, fields);
  message.addGroup(entry);
}

static std::string now() { return FIX::UtcTimeStampConvertor::convert(FIX::UtcTimeStamp(), 3); }

// The words of one command. Those of the form tag=value are further fields for its message.
class Words {
 public:
  explicit Words(const std::string& line) {
    std::istringstream stream(line);
    for (std::string word; stream >> word;) (word.find('=') == std::string::npos ? plain_ : fields_).push_back(word);
  }

  std::string optional() { return next_ < plain_.size() ? plain_[next_++] : ""; }

  std::string take(const std::string& what) {
    if (next_ == plain_.size()) throw std::invalid_argument("the " + what + " is missing");
    return optional();
  }

  void addFieldsTo(FIX::Message& message) const {
    for (const std::string& field : fields_) {
      const int tag = std::stoi(field);
      FIX::FieldMap& part = FIX::Message::isHeaderField(tag) ? message.getHeader() : static_cast<FIX::FieldMap&>(message);
      part.setField(tag, field.substr(field.find('=') + 1));
    }
  }

 private:
  std::vector<std::string> plain_, fields_;
  size_t next_ = 0;
};

class Client : public FIX::NullApplication {
 public:
  explicit Client(const FIX::SessionSettings& settings) : settings_(settings) {}

  FIX::Session& session() { return *FIX::Session::lookupSession(id_); }

  void obey(const std::string& line) {
    Words words(line);
    const std::string verb = words.optional();
    if (verb == "state") {
      blotter_.print(std::cout);
      std::cout << "end" << std::endl;
    } else if (verb == "logon") {
      resetOnce_ = words.optional() == "reset" && !session().getResetOnLogon();
      if (resetOnce_) session().setResetOnLogon(true);
      session().logon();
    } else if (verb == "logout") {
      session().logout();
    } else if (verb == "drop") {
      session().logout();  // which also keeps QuickFIX from connecting again
      session().disconnect();
    } else if (verb == "send") {
      FIX::Message message = parse(line.substr(line.find("35=")));
      session().send(message);
    } else if (!verb.empty()) {
      FIX::Message message = build(verb, words);
      words.addFieldsTo(message);
      session().send(message);
    }
  }

 private:
  FIX::Message build(const std::string& verb, Words& words) const {
    if (verb == "buy" || verb == "sell") return order(verb == "buy" ? "1" : "2", words);
    if (verb == "replace") return replace(words);
    if (verb == "cancel") return change("F", words);
    if (verb == "cross") return cross(words);
    if (verb == "rfq") return rfq(words);
    if (verb == "subscribe") return subscribe(words);
    throw std::invalid_argument("there is no command '" + verb + "'");
  }

  static FIX::Message order(const std::string& side, Words& words) {
    FIX::Message message = make("D", {{ClOrdID, words.take("id")}, {OrderQty, words.take("quantity")},
                                      {Symbol, words.take("symbol")}, {Side, side}, {HandlInst, "1"},
                                      {TransactTime, now()}});
    const std::string price = words.optional();
    set(message, {{OrdType, price.empty() ? "1" : "2"}, {Price, price}});
    return message;
  }

  FIX::Message change(const std::string& type, Words& words) const {
    const std::string id = words.take("new id"), original = words.take("order's id");
    const Order* order = blotter_.find(original);
    if (!order) throw std::invalid_argument("no order '" + original + "' has been reported");
    return make(type, {{ClOrdID, id}, {OrigClOrdID, order->id}, {Symbol, order->symbol}, {Side, order->side},
                       {OrderQty, order->quantity}, {TransactTime, now()}});
  }

  FIX::Message replace(Words& words) const {
    FIX::Message message = change("G", words);
    set(message, {{OrderQty, words.take("quantity")}, {Price, words.take("price")}, {OrdType, "2"}, {HandlInst, "1"}});
    return message;
  }

  static FIX::Message cross(Words& words) {
    const std::string id = words.take("id"), quantity = words.take("quantity");
    FIX::Message message = make("s", {{CrossID, id}, {Symbol, words.take("symbol")}, {Price, words.take("price")},
                                      {CrossType, "2"}, {CrossPrioritization, "0"}, {OrdType, "2"},
                                      {TransactTime, now()}});
    addEntry(message, NoSides, {{Side, "1"}, {ClOrdID, id + ".B"}, {Account, words.optional()}, {OrderQty, quantity}});
    addEntry(message, NoSides, {{Side, "2"}, {ClOrdID, id + ".S"}, {Account, words.optional()}, {OrderQty, quantity}});
    return message;
  }

  static FIX::Message rfq(Words& words) {
    FIX::Message message = make("R", {{QuoteReqID, words.take("id")}});
    addEntry(message, NoRelatedSym, {{Symbol, words.take("symbol")}, {OrderQty, words.optional()}});
    return message;
  }

  static FIX::Message subscribe(Words& words) {
    FIX::Message message = make("V", {{MDReqID, words.take("id")}, {SubscriptionRequestType, "1"}, {MarketDepth, "0"},
                                      {MDUpdateType, "1"}});
    for (const char* type : {"0", "1", "2", "6"}) addEntry(message, NoMDEntryTypes, {{MDEntryType, type}});
    addEntry(message, NoRelatedSym, {{Symbol, words.take("symbol")}});
    return message;
  }

  // The dictionary tells QuickFIX where the repeating groups are.
  FIX::Message parse(std::string body) {
    if (body.back() != '|') body += '|';
    const FIX::BeginString& version = id_.getBeginString();
    const FIX::DataDictionaryProvider& dictionaries = session().getDataDictionaryProvider();
    const FIX::DataDictionary& transport = dictionaries.getSessionDataDictionary(version);
    const FIX::DataDictionary& application =
        id_.isFIXT() ? dictionaries.getApplicationDataDictionary(FIX::ApplVerID("9")) : transport;
    const std::string frame = "8=" + version.getString() + "|9=0|" + body + "10=000|";
    return FIX::Message(replaced(frame, '|', '\x01'), transport, application, false);
  }

  void onCreate(const FIX::SessionID& id) override { id_ = id; }
  void onLogout(const FIX::SessionID&) override { std::cout << "logged-out" << std::endl; }

  void onLogon(const FIX::SessionID&) override {
    if (resetOnce_) session().setResetOnLogon(resetOnce_ = false);  // so that a reconnect resumes
    std::cout << "logged-on" << std::endl;
  }

  void toAdmin(FIX::Message& message, const FIX::SessionID& id) override {
    const std::string type = message.getHeader().getField(MsgType);
    say(type == "3" ? "reject" : "out", message);
    if (type == "A" && settings_.get(id).has("Password")) {
      message.setField(Password, settings_.get(id).getString("Password"));
    }
  }

  void toApp(FIX::Message& message, const FIX::SessionID&) noexcept override {
    say(message.getHeader().getField(MsgType) == "j" ? "reject" : "out", message);
  }

  void fromAdmin(const FIX::Message& message, const FIX::SessionID&) noexcept override { say("in", message); }

  void fromApp(const FIX::Message& message, const FIX::SessionID&) noexcept override {
    if (message.getHeader().getField(MsgType) == "8") blotter_.apply(message);
    say("in", message);
  }

  const FIX::SessionSettings& settings_;
  FIX::SessionID id_;
  Blotter blotter_;
  bool resetOnce_ = false;
};

// Adds what has been typed to `input`, waiting a moment for it. False at the end of the input.
static bool readInput(std::string& input) {
  pollfd standardInput = {STDIN_FILENO, POLLIN, 0};
  if (poll(&standardInput, 1, 2) <= 0) return true;
  char buffer[4096];
  const ssize_t length = read(STDIN_FILENO, buffer, sizeof buffer);
  input += length > 0 ? std::string(buffer, length) : "\n";
  return length > 0;
}

// One thread polls both QuickFIX and the input, so nothing needs a lock.
static void run(const FIX::SessionSettings& settings) {
  std::unique_ptr<FIX::MessageStoreFactory> store(new FIX::MemoryStoreFactory);
  if (settings.get().has(FIX::FILE_STORE_PATH)) store.reset(new FIX::FileStoreFactory(settings));
  Client client(settings);
  FIX::SocketInitiator initiator(client, *store, settings);
  std::string input;
  for (bool open = true; open;) {
    initiator.poll();
    open = readInput(input);
    for (size_t end; (end = input.find('\n')) != std::string::npos; input.erase(0, end + 1)) {
      try {
        client.obey(input.substr(0, end));
      } catch (const std::exception& error) {
        std::cout << "error " << error.what() << std::endl;
      }
    }
  }
  client.session().logout();
  while (client.session().isLoggedOn()) {
    initiator.poll();
    usleep(2000);
  }
  initiator.stop(true);
}

int main(int count, char** arguments) {
  if (count != 2) {
    std::cerr << "usage: client SETTINGS" << std::endl;
    return 2;
  }
  try {
    run(FIX::SessionSettings(arguments[1]));
  } catch (const std::exception& error) {
    std::cerr << error.what() << std::endl;
    return 1;
  }
}
