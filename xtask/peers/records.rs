//! Seeded files of records, for tables.

use crate::inputs::{Writer, joined};

const CITIES: [&str; 8] = [
    "Oslo",
    "Lima",
    "Pune",
    "Kraków",
    "Accra",
    "Hanoi",
    "\"Washington, D.C.\"",
    "\"Portland, OR\"",
];

impl Writer {
    fn integer(&mut self, below: u64) -> &mut Self {
        let number = self.rng.u64(..below).to_string();
        self.put(&number)
    }

    fn words(&mut self, count: std::ops::RangeInclusive<usize>) -> &mut Self {
        self.list(count, " ", |out| _ = out.word())
    }

    fn date(&mut self) -> &mut Self {
        let (year, month, day) =
            (self.rng.u32(2015..2026), self.rng.u32(1..=12), self.rng.u32(1..=28));
        self.put(&format!("{year}-{month:02}-{day:02}"))
    }

    /// The letter before each key says what its value is. A comma follows each member.
    fn members(&mut self, keys: &str) -> &mut Self {
        for (kind, key) in keys.split_whitespace().map(|key| key.split_at(1)) {
            self.put("\"").put(key).put("\":");
            match kind {
                "#" => self.integer(100_000),
                "!" => self.integer(1 << 60),
                "?" => self.pick(&["true", "false", "false"]),
                "-" => self.pick(&["null", "null", "null", "\"none\""]),
                "'" => self.put("\"").words(1..=2).put("\""),
                "@" => self.put("\"").date().put("T08:15:42Z\""),
                "/" => self
                    .put("\"https:\\/\\/example.com\\/")
                    .word()
                    .put("\\/")
                    .integer(1 << 40)
                    .put(".png\""),
                _ => self
                    .put("\"")
                    .words(3..=12)
                    .pick(&[" ", " ", "\\n", " \\\"so\\\" ", " \\u00e9", " 東京 "])
                    .words(2..=10)
                    .put("\""),
            };
            self.put(",");
        }
        self
    }

    fn post(&mut self) {
        self.put("{").members(
            "@created_at !id 'id_str .text /source ?truncated -in_reply_to_status_id \
             -in_reply_to_user_id -in_reply_to_screen_name",
        );
        self.put("\"user\":{").members(
            "!id 'id_str 'name 'screen_name 'location .description /url ?protected #followers_count \
             #friends_count #listed_count @created_at #favourites_count -utc_offset -time_zone \
             ?geo_enabled ?verified #statuses_count 'lang ?contributors_enabled ?is_translator \
             'background_color /background_image_url ?background_tile /image_url /banner_url \
             'link_color 'border_color 'fill_color 'text_color ?use_background_image \
             ?default_profile ?default_image ?following ?follow_request_sent",
        );
        self.put("\"notifications\":false},")
            .members("-geo -coordinates -place -contributors #retweet_count #favorite_count");
        self.put("\"entities\":{");
        for (list, keys) in [
            ("hashtags", "'text"),
            ("urls", "/url /expanded_url 'display_url"),
            ("mentions", "'screen_name 'name !id"),
        ] {
            self.put("\"").put(list).put("\":[").list(0..=3, ",", |out| {
                out.put("{")
                    .members(keys)
                    .put("\"indices\":[")
                    .integer(140)
                    .put(",")
                    .integer(140)
                    .put("]}");
            });
            self.put("],");
        }
        self.put("\"symbols\":[]},").members("?favorited ?retweeted ?possibly_sensitive");
        self.put("\"lang\":\"").pick(&["en", "ja", "es", "pt"]).put("\"}");
    }
}

/// Six columns. One city in four is quoted, and one product in ten, some with doubled quotes.
pub fn sales(size: usize) -> String {
    joined(["id,day,product,city,quantity,price\n", "\n", "\n"], size, |out| {
        out.integer(100_000_000).put(",").date().put(",");
        match out.rng.usize(..10) {
            0 => out.put("\"").word().pick(&[", ", ", ", " 12\"\" "]).word().put("\""),
            _ => out.words(1..=3),
        };
        let cents = format!(".{:02}", out.rng.u32(..100));
        out.put(",").pick(&CITIES).put(",").integer(500).put(",").integer(2000).put(&cents);
    })
}

/// A web server's log in the combined format.
pub fn requests(size: usize) -> String {
    joined(["", "\n", "\n"], size, |out| {
        let (day, hour, minute) = (out.rng.u32(1..29), out.rng.u32(..24), out.rng.u32(..60));
        out.put("192.0.2.").integer(256).put(" - ").pick(&["-", "-", "ada"]);
        out.put(&format!(" [{day:02}/Mar/2026:{hour:02}:{minute:02}:07 +0100] \""));
        out.pick(&["GET /", "GET /", "POST /"]).list(1..=4, "/", |out| _ = out.word());
        out.put(" HTTP/1.1\" ").pick(&["200 ", "200 ", "304 ", "404 "]).integer(100_000);
        out.put(" \"https://example.org/").word().put("\" \"Reader/2.1 (").words(3..=9).put(")\"");
    })
}

/// Lines that nest arrays and objects at random, up to 14 levels deep.
pub fn trees(size: usize) -> String {
    fn tree(out: &mut Writer, depth: usize) {
        match out.rng.usize(..8) {
            kind if kind < 2 || depth == 0 => out.pick(&["1", "\"ab\"", "null", "2.5"]),
            2..5 => out.put("[").list(1..=2, ", ", |out| tree(out, depth - 1)).put("]"),
            _ => out.put("{").list(1..=2, ", ", |out| tree(out.put("\"a\": "), depth - 1)).put("}"),
        };
    }
    joined(["", "\n", "\n"], size, |out| {
        tree(out.put("{\"n\": ").integer(1000).put(", \"tree\": "), 14);
        out.put("}");
    })
}

/// Lines of about 80 fields on three levels.
pub fn posts(size: usize) -> String {
    joined(["", "\n", "\n"], size, Writer::post)
}

/// The pages of a wiki.
pub fn pages(size: usize) -> String {
    joined(["<wiki>\n", "\n", "\n</wiki>\n"], size, |out| {
        out.put("  <page>\n    <title>")
            .words(1..=4)
            .put("</title>\n    <ns>0</ns>\n    <id>")
            .integer(1 << 26);
        out.put("</id>\n    <revision model=\"")
            .pick(&["wikitext", "css", "json"])
            .put("\" minor=\"no\">\n      <id>");
        out.integer(1 << 30).put("</id>\n      <timestamp>").date().put("T08:15:42Z</timestamp>\n");
        out.put("      <contributor>\n        <username>")
            .word()
            .put("</username>\n      </contributor>\n");
        out.put("      <comment>")
            .words(2..=8)
            .put("</comment>\n      <text xml:space=\"preserve\">");
        out.list(1..=6, " &lt;br&gt;\n", |out| _ = out.words(4..=20))
            .put("</text>\n    </revision>\n  </page>");
    })
}

/// Moves that are well spelled, and make no game.
pub fn games(size: usize) -> String {
    const FILES: [&str; 8] = ["a", "b", "c", "d", "e", "f", "g", "h"];
    const RANKS: [&str; 8] = ["1", "2", "3", "4", "5", "6", "7", "8"];
    joined(["", "\n\n", "\n"], size, |out| {
        for tag in ["Event", "Site", "Date", "Round", "White", "Black"] {
            out.put("[").put(tag).put(" \"").words(1..=2).put("\"]\n");
        }
        for number in 1..out.rng.usize(20..60) {
            out.put(if number % 6 == 1 { "\n" } else { "" }).put(&format!("{number}."));
            for _ in 0..2 {
                out.pick(&["", "", "N", "B", "R", "Qx", "K"]).pick(&FILES).pick(&RANKS).put(" ");
            }
        }
        out.pick(&["1-0", "0-1", "1/2-1/2"]);
    })
}

/// FASTQ reads of 150 bases, whose quality lines may start with any character.
pub fn reads(size: usize) -> String {
    joined(["", "", ""], size, |out| {
        out.put("@run7:").integer(100).put(":").integer(30_000).put(":").integer(30_000);
        out.put(" 1:N:0\n").list(150..=150, "", |out| _ = out.pick(&["A", "C", "G", "T"]));
        let scores = ["I", "I", "I", "F", "F", "?", "@", "+", "5", "#"];
        out.put("\n+\n").list(150..=150, "", |out| _ = out.pick(&scores)).put("\n");
    })
}

/// A VCF file with a few fields of information and four samples.
pub fn variants(size: usize) -> String {
    const HEAD: &str =
        "##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tA\tB\tC\tD\n";
    joined([HEAD, "\n", "\n"], size, |out| {
        out.pick(&["chr1\t1", "chr2\t1", "chrX\t1"]).integer(10_000_000);
        out.pick(&["\t.", "\trs6054257", "\trs775809821"]).pick(&["\tA\t", "\tC\t", "\tGTC\t"]);
        out.pick(&["G", "T", "G,T", "<DEL>"]).put("\t").integer(5000).pick(&["", ".5", ".25"]);
        out.pick(&["\tPASS", "\tPASS", "\tq10;s50"]).put("\tDP=").integer(900).put(";AF=0.");
        out.integer(1000).put(";MQ=").integer(60).pick(&["", ";DB"]).put("\tGT:DP:GQ\t");
        out.list(4..=4, "\t", |out| {
            out.pick(&["0/0:", "0/1:", "1/1:"]).integer(200).put(":").integer(100);
        });
    })
}

/// Turtle descriptions with names, numbers, texts and blank nodes.
pub fn things(size: usize) -> String {
    joined(["@prefix : <http://example.org/things#> .\n", " .\n", " .\n"], size, |out| {
        out.put(":thing").integer(1_000_000).put(" a :Thing ;\n    :label \"").words(1..=4);
        out.put("\"@en ;\n    :size ").integer(5000).put(" ;\n    :near ");
        out.list(1..=3, ", ", |out| {
            _ = out.put("<http://example.org/").integer(1_000_000).put(">")
        });
        out.put(" ;\n    :seen [ :on \"").date().put("\"^^:date ]");
    })
}
