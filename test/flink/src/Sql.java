import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.TableResult;
import org.apache.flink.types.Row;
import org.apache.flink.util.CloseableIterator;
import org.apache.flink.util.ExceptionUtils;

/**
 * Runs SQL scripts, one for each line of standard input: {"path": FILE, "limit": ROWS}. It answers each with a line,
 * {"rows": [...]} or {"error": TEXT}. The limit ends a query that would never end by itself. With
 * "leavesRunning": true it does not wait for an INSERT, which then runs until a line without a path comes.
 */
public class Sql {
  private static final Pattern SET = Pattern.compile("SET '(.*?)' = '(.*)'");
  private static JobClient running;

  public static void main(String[] args) throws Exception {
    ObjectMapper json = new ObjectMapper();
    var requests = new java.io.BufferedReader(new java.io.InputStreamReader(System.in, "UTF-8"));
    var answers = new java.io.PrintStream(System.out, true, "UTF-8");
    // A query that is stuck must not outlive the test that asked for it.
    ProcessHandle.current().parent().ifPresent(parent -> parent.onExit().thenRun(() -> System.exit(1)));
    for (String line; (line = requests.readLine()) != null; ) {
      var request = json.readTree(line);
      Map<String, Object> answer;
      try {
        if (!request.has("path")) running.cancel().get();
        String script = request.has("path") ? Files.readString(Path.of(request.get("path").asText())) : "";
        answer = Map.of("rows", run(script, request.path("limit").asInt(Integer.MAX_VALUE), request.has("leavesRunning")));
      } catch (Exception error) {
        answer = Map.of("error", ExceptionUtils.stringifyException(error));
      }
      answers.println(json.writeValueAsString(answer));
    }
    System.exit(0);
  }

  private static List<Map<String, Object>> run(String script, int limit, boolean leavesRunning) throws Exception {
    // Small inputs are read within one ordinary tick, and would meet no watermark before the last.
    var defaults = Map.of("pipeline.auto-watermark-interval", "1 ms", "parallelism.default", "1", "restart-strategy.type", "none");
    TableEnvironment tables = TableEnvironment.create(Configuration.fromMap(defaults));
    List<Map<String, Object>> rows = new ArrayList<>();
    for (String piece : script.replaceAll("(?m)^--.*$", "").split(";\n")) {
      String statement = piece.strip();
      Matcher set = SET.matcher(statement);
      if (set.matches()) tables.getConfig().set(set.group(1), set.group(2).replace("''", "'"));
      else if (statement.startsWith("SELECT")) collect(tables.executeSql(statement), limit, rows);
      else if (statement.startsWith("INSERT") && leavesRunning) running = tables.executeSql(statement).getJobClient().get();
      else if (!statement.isEmpty()) tables.executeSql(statement).await();
    }
    return rows;
  }

  private static void collect(TableResult result, int limit, List<Map<String, Object>> rows) throws Exception {
    List<String> names = result.getResolvedSchema().getColumnNames();
    try (CloseableIterator<Row> iterator = result.collect()) {
      while (rows.size() < limit && iterator.hasNext()) {
        Row row = iterator.next();
        Map<String, Object> fields = new LinkedHashMap<>();
        for (int index = 0; index < names.size(); index++) {
          Object value = row.getField(index);
          fields.put(names.get(index), value instanceof Instant time ? time.toEpochMilli() : value);
        }
        rows.add(fields);
      }
    }
  }
}
