import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Kafka's own client, as the other side of a test.
 *
 * <pre>
 *   produce BROKERS TOPIC CODEC     sends the messages on standard input
 *   consume BROKERS TOPIC           prints all committed messages, once no transaction is open
 *   scram BROKERS USER PASSWORD     lets the user in by both SCRAM mechanisms
 * </pre>
 *
 * A message is a line: partition, timestamp, key, value, and then a name and a value for each header, with commas between.
 * Bytes are in base64, and a dash stands for null. Without a partition, the client picks one by the key.
 */
public class Client {
  public static void main(String[] args) throws Exception {
    Map<String, Object> settings = new HashMap<>(Map.of("bootstrap.servers", args[1]));
    switch (args[0]) {
      case "produce" -> produce(settings, args[2], args[3]);
      case "consume" -> consume(settings, args[2]);
      default -> allowScram(settings, args[2], args[3]);
    }
  }

  private static void produce(Map<String, Object> settings, String topic, String codec) throws Exception {
    settings.put("compression.type", codec);
    List<java.util.concurrent.Future<?>> answers = new ArrayList<>();
    try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
      for (String line : new String(System.in.readAllBytes()).lines().toList()) {
        String[] parts = line.split(",", -1);
        Integer partition = parts[0].equals("-") ? null : Integer.valueOf(parts[0]);
        var message = new ProducerRecord<>(topic, partition, Long.valueOf(parts[1]), bytesOf(parts[2]), bytesOf(parts[3]));
        for (int at = 4; at < parts.length; at += 2) message.headers().add(parts[at], bytesOf(parts[at + 1]));
        answers.add(producer.send(message));
      }
    }
    for (var answer : answers) answer.get();
  }

  private static void consume(Map<String, Object> settings, String topic) {
    var bytes = new ByteArrayDeserializer();
    List<TopicPartition> partitions;
    Map<TopicPartition, Long> ends;
    // This consumer's ends lie beyond the transactions that are still being committed or aborted.
    try (var uncommitted = new KafkaConsumer<>(settings, bytes, bytes)) {
      partitions = uncommitted.partitionsFor(topic).stream().map(each -> new TopicPartition(topic, each.partition())).toList();
      ends = uncommitted.endOffsets(partitions);
    }
    settings.put("isolation.level", "read_committed");
    var output = new StringBuilder();
    try (var consumer = new KafkaConsumer<>(settings, bytes, bytes)) {
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      while (partitions.stream().anyMatch(each -> consumer.position(each) < ends.get(each)))
        for (var message : consumer.poll(Duration.ofMillis(100)))
          output.append(message.partition() + "," + message.timestamp() + "," + textOf(message.key()) + "," + textOf(message.value()) + "\n");
    }
    System.out.print(output);
  }

  private static void allowScram(Map<String, Object> settings, String user, String password) throws Exception {
    try (var admin = Admin.create(settings)) {
      for (var mechanism : List.of(ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512)) {
        var credential = new UserScramCredentialUpsertion(user, new ScramCredentialInfo(mechanism, 4096), password);
        admin.alterUserScramCredentials(List.of(credential)).all().get();
      }
    }
  }

  private static byte[] bytesOf(String text) {
    return text.equals("-") ? null : Base64.getDecoder().decode(text);
  }

  private static String textOf(byte[] bytes) {
    return bytes == null ? "-" : Base64.getEncoder().encodeToString(bytes);
  }
}
