// What an order system keeps: its orders and its position, built from ExecutionReports alone.

#pragma once

#include <quickfix/Message.h>

#include <map>
#include <ostream>
#include <set>
#include <string>

inline std::string text(const FIX::FieldMap& fields, int tag, const std::string& otherwise = "") {
  return fields.isSetField(tag) ? fields.getField(tag) : otherwise;
}

struct Order {
  std::string id, symbol, side, status, quantity, filled, leaves, averagePrice;
};

class Blotter {
 public:
  void apply(const FIX::Message& report) {
    using namespace FIX::FIELD;
    // FIX 4.2 says in ExecTransType what later versions say in ExecType.
    const std::string type = text(report, ExecType), transaction = text(report, ExecTransType, "0");
    const bool isStatus = type == "I" || transaction == "3";
    if (isStatus || !seen_.insert(text(report, ExecID)).second) return;

    const std::string reporting = text(report, MultiLegReportingType);
    if (reporting != "2") applyToOrder(report);
    if (reporting == "3" || !report.isSetField(LastQty)) return;  // a spread's position is in its legs

    fills_.erase(text(report, ExecRefID));  // a correction replaces a fill, and a bust removes it
    if (type == "H" || transaction == "1") return;
    const long sign = text(report, Side) == "1" ? 1 : -1;
    fills_[text(report, ExecID)] = {text(report, Symbol), sign * std::stol(text(report, LastQty)), text(report, LastPx)};
  }

  // By any ClOrdID that it has had.
  const Order* find(const std::string& id) const {
    const auto key = keys_.find(id);
    return key == keys_.end() ? nullptr : &orders_.at(key->second);
  }

  void print(std::ostream& out) const {
    for (const auto& each : orders_) {
      const Order& order = each.second;
      out << "order " << order.id << " status=" << order.status << " quantity=" << order.quantity
          << " filled=" << order.filled << " leaves=" << order.leaves << " average=" << order.averagePrice << '\n';
    }
    std::map<std::string, long> positions;
    for (const auto& each : fills_) {
      const Fill& fill = each.second;
      out << "fill " << each.first << ' ' << fill.symbol << ' ' << fill.lots << ' ' << fill.price << '\n';
      positions[fill.symbol] += fill.lots;
    }
    for (const auto& position : positions) out << "position " << position.first << ' ' << position.second << '\n';
  }

 private:
  struct Fill {
    std::string symbol;
    long lots;  // negative for a sale
    std::string price;
  };

  void applyToOrder(const FIX::Message& report) {
    using namespace FIX::FIELD;
    static const std::map<std::string, std::string> statuses = {
        {"0", "new"}, {"1", "partially-filled"}, {"2", "filled"},  {"4", "cancelled"},
        {"5", "new"}, {"8", "rejected"},         {"C", "expired"}, {"3", "expired"},
    };
    if (std::string("A6E").find(text(report, OrdStatus)) != std::string::npos) return;  // pending: its answer follows
    const std::string id = text(report, ClOrdID), status = statuses.at(text(report, OrdStatus));
    if (status == "rejected" && find(id)) return;  // the refusal of a duplicate says nothing of the first
    const std::string key = status == "rejected" ? "refused " + id : text(report, OrderID);
    if (keys_.count(id) && keys_[id] == "refused " + id) orders_.erase(keys_[id]);  // its id is being used again
    keys_[id] = key;
    orders_[key] = {id,
                    text(report, Symbol),
                    text(report, Side),
                    status,
                    text(report, OrderQty, "0"),
                    text(report, CumQty),
                    text(report, LeavesQty),
                    text(report, AvgPx)};
  }

  std::map<std::string, Order> orders_;      // by OrderID
  std::map<std::string, std::string> keys_;  // OrderIDs by ClOrdID
  std::map<std::string, Fill> fills_;        // by the ExecID that last stated them
  std::set<std::string> seen_;               // ExecIDs, so that a resent report counts once
};
