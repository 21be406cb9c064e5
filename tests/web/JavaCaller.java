import java.io.ByteArrayInputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Posts a file in each way that the standard client has, and prints the answers. */
public class JavaCaller {
  public static void main(String[] args) throws Exception {
    var client = HttpClient.newHttpClient();
    var body = Files.readAllBytes(Path.of(args[1]));
    var ofKnownLength = BodyPublishers.ofByteArray(body);
    var chunked = BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(body));
    for (var publisher : List.of(ofKnownLength, chunked)) {
      for (var expectsContinue : List.of(false, true)) {
        var request =
            HttpRequest.newBuilder(URI.create(args[0]))
                .header("Content-Type", "application/json")
                .expectContinue(expectsContinue)
                .POST(publisher);
        System.out.print(client.send(request.build(), BodyHandlers.ofString()).body());
      }
    }
  }
}
