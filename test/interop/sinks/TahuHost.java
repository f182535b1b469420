// Eclipse Tahu's host application, as a primary host. It prints what Tahu makes of each message, a JSON object a line.
// Arguments: the broker's URL and the host's id. It reads commands as JSON lines from the socket whose port it prints.
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.reflect.Proxy;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import org.eclipse.tahu.host.HostApplication;
import org.eclipse.tahu.host.api.HostApplicationEventHandler;
import org.eclipse.tahu.message.SparkplugBPayloadDecoder;
import org.eclipse.tahu.message.model.*;
import org.eclipse.tahu.model.MqttServerDefinition;
import org.eclipse.tahu.mqtt.*;
import org.eclipse.tahu.util.TopicUtil;

public class TahuHost {
  static final ObjectMapper json = new ObjectMapper();
  /** By path, as the latest birth had them. */
  static final Map<String, Metric> born = new ConcurrentHashMap<>();

  static void print(Map<String, Object> line) throws Exception {
    System.out.println(json.writeValueAsString(line));
  }

  static String show(Object value) {
    if (value instanceof Date date) return date.toInstant().toString();
    if (value instanceof byte[] bytes) return HexFormat.of().formatHex(bytes);
    if (value instanceof Object[] all) return Arrays.stream(all).map(TahuHost::show).toList().toString();
    return String.valueOf(value);
  }

  static void tell(String event, Object[] args) throws Exception {
    Map<String, Object> line = new HashMap<>(Map.of("event", event));
    String device = args != null && args[0] instanceof DeviceDescriptor one ? one.getDeviceId() : null;
    line.put("device", device);
    if (args != null && args.length == 2 && args[1] instanceof Metric metric) {
      String path = device == null ? metric.getName() : device + "/" + metric.getName();
      if (event.equals("onBirthMetric")) born.put(path, metric);
      Map<String, String> properties = new HashMap<>();
      if (metric.getProperties() != null) metric.getProperties().forEach((key, one) -> properties.put(key, show(one.getValue())));
      line.putAll(Map.of("path", path, "type", show(metric.getDataType()), "value", show(metric.getValue())));
      line.putAll(Map.of("historical", Boolean.TRUE.equals(metric.isHistorical()), "properties", properties));
    }
    print(line);
  }

  /** Writes to one metric the value that another had at its birth, in Tahu's own encoding. */
  static void command(HostApplication host, JsonNode order) throws Exception {
    Metric target = born.get(order.get("path").asText());
    Object value = order.has("from") ? born.get(order.get("from").asText()).getValue() : Boolean.TRUE;
    Metric metric = order.path("byAlias").asBoolean()
        ? new Metric.MetricBuilder(target.getAlias(), target.getDataType(), value).createMetric()
        : new Metric.MetricBuilder(target.getName(), target.getDataType(), value).createMetric();
    var payload = new SparkplugBPayload.SparkplugBPayloadBuilder().setTimestamp(new Date()).addMetric(metric);
    host.publishCommand(TopicUtil.parseTopic(order.get("topic").asText()), payload.createPayload());
  }

  public static void main(String[] args) throws Exception {
    var handler = (HostApplicationEventHandler) Proxy.newProxyInstance(
        TahuHost.class.getClassLoader(), new Class<?>[] {HostApplicationEventHandler.class}, (self, method, given) -> {
          tell(method.getName(), given);
          return null;
        });
    var server = new MqttServerDefinition(
        new MqttServerName("broker"), new MqttClientId("tahu", false), new MqttServerUrl(args[0]), null, null, 60, null);
    var host = new HostApplication(
        handler, args[1], List.of("spBv1.0/#"), List.of(server), null, new SparkplugBPayloadDecoder(), true);
    host.start(true);
    try (var listener = new ServerSocket(0, 1, InetAddress.getByName("127.0.0.1"))) {
      print(Map.of("event", "listening", "port", listener.getLocalPort()));
      var orders = new BufferedReader(new InputStreamReader(listener.accept().getInputStream(), StandardCharsets.UTF_8));
      for (String line; (line = orders.readLine()) != null; ) command(host, json.readTree(line));
    }
    System.exit(0);
  }
}
