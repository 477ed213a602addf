import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.List;
import java.util.regex.Pattern;

/**
 * Drives the control API with only the JDK (17 or later): a cross, a better offer, five seconds, and the trades.
 *
 * <pre>
 * crossgate serve --clock manual &amp;
 * java BreakUpACross.java http://127.0.0.1:9880
 * </pre>
 *
 * With no argument it uses CROSSGATE_URL. It resets the exchange first.
 * If that has a token, put it in CROSSGATE_TOKEN.
 */
public class BreakUpACross {
    private static final HttpClient HTTP = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    private static String url;

    public static void main(String[] arguments) throws Exception {
        url = arguments.length > 0 ? arguments[0]
            : System.getenv().getOrDefault("CROSSGATE_URL", "http://127.0.0.1:9880");
        call("POST", "reset", "{}");
        call("POST", "crosses", """
            {"symbol": "SBH27", "quantity": 100, "price": "20.00", "firm": "BROKER"}""");
        call("POST", "orders", """
            {"symbol": "SBH27", "side": "sell", "quantity": 30, "price": "19.99", "firm": "MAKER"}""");
        call("POST", "clock/advance", """
            {"seconds": 5}""");

        String trades = call("GET", "trades", "");
        List<String> quantities = values(trades, "quantity"), prices = values(trades, "price");
        List<String> sellers = values(trades, "sell_firm");
        for (int i = 0; i < prices.size(); i++) {
            System.out.printf("%s sold %s at %s%n", sellers.get(i), quantities.get(i), prices.get(i));
        }
    }

    private static String call(String method, String route, String body) throws Exception {
        var request = HttpRequest.newBuilder(URI.create(url + "/v1/" + route))
            .method(method, BodyPublishers.ofString(body))
            .header("Content-Type", "application/json");
        String token = System.getenv("CROSSGATE_TOKEN");
        if (token != null) {
            request.header("Authorization", "Bearer " + token);
        }
        var answer = HTTP.send(request.build(), BodyHandlers.ofString());
        if (answer.statusCode() >= 300) {
            throw new IllegalStateException(method + " " + route + ": " + answer.body());
        }
        return answer.body();
    }

    /** The JDK has no JSON parser, and these answers are flat enough to do without one. */
    private static List<String> values(String json, String key) {
        return Pattern.compile("\"" + key + "\":\"?([^\",}]+)").matcher(json).results().map(m -> m.group(1)).toList();
    }
}
